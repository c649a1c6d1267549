{smcl}
{* *! version 0.1.0}{...}
{vieweralsosee "pysae" "help pysae"}{...}
{vieweralsosee "pysae data" "help pysae_data"}{...}
{vieweralsosee "pysae model" "help pysae_model"}{...}
{vieweralsosee "pysae sim" "help pysae_sim"}{...}
{title:Title}

{phang}
{bf:pysae sim update} {hline 2} Estimate today's poverty from a new survey and an old census


{marker syntax}{...}
{title:Syntax}

{p 8 16 2}
{cmd:pysae sim update} {depvar} {it:censusvars} {ifin} [{it:weight}]{cmd:,}
{help pysae_model##syntax:{it:fit_options}} {it:update_options} [{help pysae_model##syntax:{it:alpha_options}}
{help pysae_sim##syntax:{it:report_options}}]

{synoptset 24 tabbed}{...}
{synopthdr:update_options}
{synoptline}
{syntab:Census}
{p2coldent:* {opt matin(filename)}}the old census{p_end}
{p2coldent:* {opt pw:census(name)}}the census weight{p_end}
{synopt:{opt cl:uster(varname)}}the units to average over; default is {opt area()}{p_end}
{synopt:{opt households(filename)}}today's numbers of households{p_end}
{synopt:{opt uniq:id(name)}}the census's household id{p_end}
{synopt:{opt by(varname)}}strata, each with a model of its own{p_end}
{synopt:{opt s2s_spec}}the target is another survey{p_end}

{syntab:Estimator}
{synopt:{opt rep(#)}}replicates of the updating estimator; default is 200{p_end}
{synopt:{opt hom:oskedastic}}no alpha model{p_end}
{synopt:{opt var:est(method)}}{cmd:h3}, the default, or {cmd:ell}{p_end}
{synopt:{opt censuseb}}Census EB on the same means{p_end}
{synopt:{opt bsrep(#)}}its bootstrap replicates; default is 200{p_end}
{synopt:{opt mcrep(#)}}its draws for the simulated indicators; default is 100{p_end}
{synopt:{opt aggr:egation}}the aggregation estimator of the number of poor{p_end}

{syntab:Results}
{synopt:{opt ind:icators(list)}}what to estimate besides the mean; default is {cmd:fgt0} if there is a line{p_end}
{synopt:{opt pline:s(numlist)}}poverty lines{p_end}
{synopt:{opt plinevar(name)}}a census variable that holds the line{p_end}
{synopt:{opt aggids(numlist)}}levels to report, as digits to drop from the area code; default is 0{p_end}
{synopt:{opt levels(names)}}levels to report, as census variables{p_end}
{synopt:{opt intervals}}add the limits of 95% intervals{p_end}

{syntab:Simulation}
{synopt:{opt seed(#)}}the seed; default is 123456789{p_end}
{synopt:{opt ydump(filename)}}save every household's simulated welfare{p_end}
{synopt:{opt addvars(names)}}census variables to save with it{p_end}
{synopt:{opt threads(#)}}threads to use; default is one for each core{p_end}
{synopt:{opt tempdir(folder)}}folder for the temporary files of a large census{p_end}
{synoptline}
{p2colreset}{...}
{p 4 6 2}* is required. So is a line for any poverty indicator.{p_end}
{p 4 6 2}The subcommand is pysae's own.{p_end}
{p 4 6 2}{cmd:aweight}s, {cmd:pweight}s and {cmd:fweight}s are allowed, and all count as survey weights.{p_end}


{marker description}{...}
{title:Description}

{pstd}
{cmd:pysae sim update} averages {it:censusvars} over each cluster of an old census, regresses the welfare of the survey in
memory on those means, and estimates poverty for the census's households. The survey needs only welfare, its weight and
the census's cluster codes.

{pstd}
The default is the updating estimator of Lange, Pape and P{c u:}tz: ELL with {cmd:vce(cluster)} for the draws of the
parameters, {cmd:errors(empirical)}, and an alpha model on the same means.

{pstd}
{bf:The results replace the data in memory}, whether or not those were saved.


{marker options}{...}
{title:Options}

{pstd}
See {help pysae_model##options:pysae model} for the fit, and {help pysae_sim##options:pysae sim} for the census,
{opt households()}, {opt s2s_spec}, indicators, lines, levels, seed and {opt ydump()}.

{dlgtab:Terms}

{phang}
{it:censusvars} are variables of the census; wildcards are allowed. {cmd:x} enters as {cmd:x_mean}. {cmd:i.x}, or a string,
enters as the shares of its categories less the base, such as {cmd:x_2_mean}. {cmd:_households} is the cluster's number of
census households. An interaction is refused: make it a variable of the census.

{phang}
{opt cluster(varname)} takes the means over other units than those of the random effect. Both files need the variable.

{phang}
{opt areadata(filename)} has more variables for the same clusters, such as night lights. They enter as they are.

{phang}
{opt zvar()}, {opt yhat()} and {opt yhat2()} name census variables too, and replace the default alpha model.
{opt homoskedastic} leaves it out.

{phang}
{opt uniqid(name)} makes the draws independent of the order of the census's rows.

{dlgtab:Estimator}

{phang}
{opt varest(method)} names the estimator of the variances. With either, the parameters are drawn from their sampling
distributions.

{phang}
{opt censuseb} takes each surveyed area's effect from its households. The default is then {cmd:errors(normal)}, and
{opt bsrep()} and {opt mcrep()} are as in {helpb pysae_sim:pysae sim}.

{phang}
{opt aggregation} regresses the clusters' numbers of poor on the means, and adds up the predictions. It is less precise, but
needs no counts outside the survey, so it is a check on growth that differs between poor and rich places. Add
{cmd:_households} to the terms if clusters differ in size. It gives only {cmd:poor}, simulates nothing and posts no model, so
the options for errors, transforms, strata and draws are refused. With {opt plinevar()}, the survey needs that variable too.

{phang}
{opt intervals} adds the 2.5th and 97.5th percentiles of the replicates. With {opt censuseb} or {opt aggregation} the limits
are the estimate less and plus 1.96 standard errors, kept inside the indicator's range.


{marker remarks}{...}
{title:Remarks}

{pstd}
{ul:When to choose it.} Census EB on household covariates ({cmd:pysae sim h3}) takes a phone, or a tin roof, to mean the same in
the survey and the census. Some years after a census it no longer does, and that map can miss poverty rates by ten points
while reporting small errors. Choose {cmd:sim update} if the covariates' distributions have moved, and the survey's clusters
can be found in the census. Otherwise keep to household covariates, which give smaller errors.

{pstd}
{ul:What it assumes.} The old means relate to today's welfare in the same way inside and outside the surveyed clusters.
Effects that whole districts share, and migration that follows poverty, are not in its errors.

{pstd}
{ul:Clusters that the census lacks} have no means. Their survey households are left out, with a warning that calls the means
area data.

{pstd}
{ul:Few terms.} Only the survey's clusters inform the coefficients. With more terms than the root of their number, the fit
warns.


{marker examples}{...}
{title:Examples}

{pstd}Setup, which writes two files. Suppose that since the census, everybody has gained two years of schooling and no
consumption. A fifth of the people are still poor.{p_end}
{phang2}. {stata pysae data example, survey(pysae_survey) census(pysae_census) replace}{p_end}
{phang2}. {stata use pysae_survey, clear}{p_end}
{phang2}. {stata replace educ = educ + 2}{p_end}
{phang2}. {stata save pysae_survey, replace}{p_end}

{pstd}Census EB takes the census's households for less schooled than they are today, and finds too many poor{p_end}
{phang2}. {stata pysae sim h3 lnconsumption hhsize educ rural [aw=popw], area(municipality) lny uniqid(hhid) matin(pysae_census) pwcensus(hhsize) mcrep(1) bsrep(0) ind(fgt0) plines(500) levels(all)}{p_end}
{phang2}. {stata list avg_fgt0_500}{p_end}

{pstd}The updating estimator never reads the survey's covariates{p_end}
{phang2}. {stata use pysae_survey, clear}{p_end}
{phang2}. {stata pysae sim update lnconsumption hhsize educ rural [aw=popw], area(cluster) lny matin(pysae_census) pwcensus(hhsize) plines(500) levels(all province) rep(100) intervals}{p_end}
{phang2}. {stata list Level Unit avg_fgt0_500 ll_fgt0_500 ul_fgt0_500}{p_end}


{marker results}{...}
{title:Stored results}

{pstd}
Except after {opt aggregation}, {cmd:e()} holds {help pysae_model##results:the results of the fit}. The data have a row for each
unit of each level, with these variables:

{p2colset 9 24 26 2}{...}
{p2col:by default}those of {help pysae_sim_ell##results:pysae sim ell} with {opt allmata}, such as {cmd:avg_fgt0_500} and
{cmd:se_fgt0_500}{p_end}
{p2col:{opt censuseb}}those of {help pysae_sim##results:pysae sim h3}{p_end}
{p2col:{opt aggregation}}{cmd:Unit nHHLDs nIndividuals}, {cmd:avg_poor_}{it:line} and {cmd:se_poor_}{it:line}{p_end}
{p2col:{opt intervals}}at the end, each figure's limits, such as {cmd:ll_Mean}, {cmd:ul_Mean}, {cmd:ll_fgt0_500} and
{cmd:ul_fgt0_500}{p_end}
{p2colreset}{...}
