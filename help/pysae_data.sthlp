{smcl}
{* *! version 0.1.0}{...}
{vieweralsosee "pysae" "help pysae"}{...}
{vieweralsosee "pysae sim" "help pysae_sim"}{...}
{vieweralsosee "pysae proc" "help pysae_proc"}{...}
{title:Title}

{phang}
{bf:pysae data} {hline 2} Import or average a census, export simulated welfare, or write example data


{marker syntax}{...}
{title:Syntax}

{p 8 16 2}
{cmd:pysae data import}{cmd:,} {it:import_options}

{p 8 16 2}
{cmd:pysae data export}{cmd:,} {it:export_options}

{p 8 16 2}
{cmd:pysae data means}{cmd:,} {it:means_options}

{p 8 16 2}
{cmd:pysae data example}{cmd:,} {it:example_options}

{synoptset 22 tabbed}{...}
{synopthdr:import_options}
{synoptline}
{p2coldent:* {opt datain(filename)}}the census, with a row for each household{p_end}
{p2coldent:* {opt varlist(names)}}the variables to keep{p_end}
{p2coldent:* {opt area(name)}}the area code{p_end}
{p2coldent:* {opt uniq:id(name)}}the household id{p_end}
{p2coldent:* {opt dataout(filename)}}the file to write{p_end}
{synopt:{opt tempdir(folder)}}folder for the temporary files of a large census{p_end}
{synoptline}

{synopthdr:export_options}
{synoptline}
{p2coldent:* {opt matasource(filename)}}the simulated welfare{p_end}
{synopt:{opt datasave(filename)}}save the data too{p_end}
{synopt:{opt numfiles(#)}}split the simulations between so many files; default is 1{p_end}
{synopt:{opt prefix(name)}}how their names begin; default is {cmd:_YHAT}{p_end}
{synopt:{opt saveold}}save in the format of Stata 13{p_end}
{synoptline}

{synopthdr:means_options}
{synoptline}
{p2coldent:* {opt datain(filename)}}the census{p_end}
{p2coldent:* {opt varlist(names)}}the variables to average; {cmd:i.}{it:name} for shares{p_end}
{p2coldent:* {opt cl:uster(name)}}the units to average over{p_end}
{p2coldent:* {opt datasave(filename)}}the file to write{p_end}
{synopt:{opt variances}}add the variances within clusters{p_end}
{synoptline}

{synopthdr:example_options}
{synoptline}
{p2coldent:* {opt survey(filename)}}where to write the survey{p_end}
{p2coldent:* {opt census(filename)}}where to write the census{p_end}
{synopt:{opt boundaries(filename)}}where to write the municipalities' outlines, as .geojson{p_end}
{synopt:{opt replace}}overwrite files that exist{p_end}
{synoptline}
{p2colreset}{...}
{p 4 6 2}* is required.{p_end}
{p 4 6 2}{cmd:data means} and {cmd:data example} are pysae's own: {cmd:sae} has no such subcommands.{p_end}


{marker description}{...}
{title:Description}

{pstd}
{cmd:pysae data import} copies the variables that you name from a census to a file for the option {opt matin()} of
{helpb pysae_sim:pysae sim}. The step is optional, since {opt matin()} also reads the census as it is. It checks
the ids and counts missing values before any model is run.

{pstd}
{cmd:pysae data means} writes a row for each cluster of a census, for the option {help pysae_model##areadata:areadata()}.

{pstd}
{cmd:pysae data example} writes the survey and the census of a made-up country, on which the examples in this help run.

{pstd}
None of these touches the data in memory. {cmd:pysae data export} {bf:replaces them} with the simulated welfare of every census
household.


{marker options}{...}
{title:Options}

{dlgtab:data import}

{phang}
{opt datain(filename)} names a {help pysae##files:data file}, or several.

{phang}
{opt varlist(names)} lists variables of the census; wildcards and ranges are allowed. Include the covariates, the census
weight, and any variable for {opt plinevar()} or {opt levels()}. The area and the id are kept whether listed or not.

{phang}
{opt area(name)} and {opt uniqid(name)} may be numeric or string. An id may recur in different areas. One that is repeated
within an area stops the import, which shows some of the cases.

{phang}
{opt dataout(filename)} is written under exactly that name, with no suffix added. An earlier file is overwritten without
asking, but only once the new one is complete.

{marker export}{...}
{dlgtab:data export}

{phang}
{opt matasource(filename)} names a file that {opt ydump()} wrote, in {helpb pysae_sim:pysae sim} or in {cmd:sae}.

{phang}
{opt datasave(filename)} saves the data, and overwrites an earlier file. A name without a suffix gets .dta; .csv, .parquet
and .xlsx choose those formats. A .dta file has the census's value labels, which the data in memory lack.

{phang}
{opt numfiles(#)} above 1 needs {opt datasave()}, and writes {it:filename}{cmd:_1}, {it:filename}{cmd:_2} and so on. Each has all
households and its share of the simulations, and the last stays in memory. Use it if there are more simulations than your
Stata allows variables.

{phang}
{opt prefix(name)} replaces {cmd:_YHAT} in the names of the simulations.

{phang}
{opt saveold} needs {opt datasave()}. The old format has no Unicode.

{dlgtab:data means}

{phang}
{opt varlist(names)} gives {cmd:x_mean} for a numeric {cmd:x}. {cmd:i.x}, or a string, gives the share of every category, as
{cmd:x_1_mean} or {cmd:x_piped_mean}; {cmd:ib1.x} leaves that base out, and {cmd:2.x} gives one share. Long names are shortened.
The means are over households, without weights, and a missing value is left out of its own variable only. The file also has
the cluster, and {cmd:households}, its number of rows.

{phang}
{opt variances} adds {cmd:x_var} for each numeric {cmd:x}, with the number of households as the divisor.

{phang}
{opt datain(filename)} is as for {cmd:data import}, and {opt datasave(filename)} as for {cmd:data export}.

{dlgtab:data example}

{phang}
{opt survey(filename)} and {opt census(filename)} name the two files, as {opt datasave()} does.

{phang}
{opt replace} allows existing files to be overwritten.


{marker remarks}{...}
{title:Remarks}

{pstd}
The imported census is a Parquet file, sorted by area and id, with its value labels. {cmd:sae} cannot read it.
{cmd:pysae sim} may use another of its variables as the area. Rows with missing values are kept, and a run leaves out
those that lack a variable it needs.

{pstd}
The example census has 40,000 households in 60 municipalities, and the survey 800 households in 50 of them. A poverty
line of 500 makes about a fifth of the people poor.

{p2colset 9 26 28 2}{...}
{p2col:{cmd:province}}1 to 3{p_end}
{p2col:{cmd:municipality}}the province times 100, plus a number from 1 to 20{p_end}
{p2col:{cmd:cluster}}the sampling cluster{p_end}
{p2col:{cmd:hhid}}the household's number within its municipality{p_end}
{p2col:{cmd:hhsize}}household size, which is also the census weight{p_end}
{p2col:{cmd:educ}, {cmd:age}}years of schooling, and age{p_end}
{p2col:{cmd:rural}}0 or 1{p_end}
{p2col:{cmd:electricity}}0 or 1{p_end}
{p2col:{cmd:water}}1 piped, 2 river, 3 well{p_end}
{p2col:{cmd:consumption}}welfare; survey only{p_end}
{p2col:{cmd:lnconsumption}}its logarithm; survey only{p_end}
{p2col:{cmd:weight}}the household's sampling weight; survey only{p_end}
{p2col:{cmd:popw}}that weight times household size; survey only{p_end}
{p2colreset}{...}


{marker examples}{...}
{title:Examples}

{pstd}Write the example data to the working directory{p_end}
{phang2}. {stata pysae data example, survey(pysae_survey) census(pysae_census) replace}{p_end}

{pstd}Import the covariates and the province{p_end}
{phang2}. {stata pysae data import, datain(pysae_census) varlist(hhsize-water province) area(municipality) uniqid(hhid) dataout(pysae_store)}{p_end}

{pstd}Mean schooling, and the shares of each source of water, in every cluster{p_end}
{phang2}. {stata pysae data means, datain(pysae_census) varlist(educ i.water) cluster(cluster) datasave(pysae_means)}{p_end}

{pstd}Simulate five times, and replace the data in memory with every household's welfare{p_end}
{phang2}. {stata use pysae_survey, clear}{p_end}
{phang2}. {stata pysae sim h3 lnconsumption hhsize educ, area(municipality) lny uniqid(hhid) matin(pysae_store) pwcensus(hhsize) mcrep(5) bsrep(0) ind(mean) aggids(0) ydump(pysae_dump) addvars(hhid)}{p_end}
{phang2}. {stata pysae data export, matasource(pysae_dump)}{p_end}


{marker results}{...}
{title:Stored results}

{pstd}
{cmd:data export} leaves a row for each household, sorted by {cmd:_ID}, with these variables:

{p2colset 9 28 30 2}{...}
{p2col:{cmd:_ByID}}what a file of {cmd:sae}'s holds under that name, and otherwise 1{p_end}
{p2col:{cmd:_ID}}the area; after {cmd:reml2}, the subarea{p_end}
{p2col:{cmd:_WEIGHT}}the census weight{p_end}
{p2col:{cmd:_YHAT1} ...}welfare in each simulation, in the unit of the poverty line{p_end}
{p2col:{it:names}}those of {opt addvars()}; name the household id there if you need it{p_end}
{p2colreset}{...}

{pstd}
An added variable whose name is taken, or not allowed in Stata, gets a similar one. Codes too long for a double become
strings.
{p_end}
