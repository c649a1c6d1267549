{smcl}
{* *! version 0.1.0}{...}
{vieweralsosee "pysae data" "help pysae_data"}{...}
{vieweralsosee "pysae compare" "help pysae_compare"}{...}
{vieweralsosee "pysae model auto" "help pysae_auto"}{...}
{vieweralsosee "pysae model" "help pysae_model"}{...}
{vieweralsosee "pysae estat" "help pysae_estat"}{...}
{vieweralsosee "pysae direct" "help pysae_direct"}{...}
{vieweralsosee "pysae sim" "help pysae_sim"}{...}
{vieweralsosee "pysae sim ell" "help pysae_sim_ell"}{...}
{vieweralsosee "pysae sim update" "help pysae_sim_update"}{...}
{vieweralsosee "pysae proc" "help pysae_proc"}{...}
{vieweralsosee "pysae postestimation" "help pysae_postestimation"}{...}
{vieweralsosee "pysae stepvif" "help pysae_stepvif"}{...}
{vieweralsosee "pysae doctor" "help pysae_doctor"}{...}
{vieweralsosee "pysae selftest" "help pysae_selftest"}{...}
{title:Title}

{phang}
{bf:pysae} {hline 2} Poverty maps from a household survey and a census


{marker syntax}{...}
{title:Syntax}

{p 8 16 2}
{cmd:pysae} {it:subcommand} ... [{cmd:,} {it:options}]

{synoptset 22 tabbed}{...}
{synopthdr:subcommand}
{synoptline}
{synopt:{helpb pysae_data:data import}}prepare a census{p_end}
{synopt:{helpb pysae_data:data export}}turn saved simulations into Stata data{p_end}
{p2coldent:+ {helpb pysae_data:data means}}average census variables by cluster{p_end}
{p2coldent:+ {helpb pysae_data:data example}}write a small survey and census to practise on{p_end}
{p2coldent:+ {helpb pysae_compare:compare}}flag covariates that differ between the survey and the census{p_end}
{synopt:{helpb pysae_auto:model auto}}choose the model's terms{p_end}
{synopt:{helpb pysae_model:model h3}}fit the model, with variances by Henderson's method III{p_end}
{synopt:{helpb pysae_model:model ell}}fit the model, with variances by the ELL moments{p_end}
{synopt:{helpb pysae_model:model lmm}}fit the model, with the method named in an option{p_end}
{synopt:{helpb pysae_model:model povmap}}another name for {cmd:model lmm}{p_end}
{synopt:{helpb pysae_model:model reml}}fit the model by restricted maximum likelihood{p_end}
{synopt:{helpb pysae_model:model reml2}}the same, with effects for areas and subareas{p_end}
{p2coldent:+ {helpb pysae_estat:estat residuals}}skewness, kurtosis and Q-Q plots of both residuals{p_end}
{p2coldent:+ {helpb pysae_estat:estat influence}}leverage, Cook's distance and outliers{p_end}
{p2coldent:+ {helpb pysae_estat:estat weights}}test whether the weights matter{p_end}
{p2coldent:+ {helpb pysae_estat:estat alternatives}}compare transforms and error models{p_end}
{p2coldent:+ {helpb pysae_direct:direct}}estimate from the survey alone{p_end}
{synopt:{helpb pysae_sim:sim h3}}estimate every area by Census EB, on the fit of {cmd:model h3}{p_end}
{synopt:{helpb pysae_sim:sim elleb}}the same, on the fit of {cmd:model ell}{p_end}
{synopt:{helpb pysae_sim:sim reml}}Census EB or EB, on the fit of {cmd:model reml}{p_end}
{synopt:{helpb pysae_sim:sim reml2}}the same, on the fit of {cmd:model reml2}{p_end}
{synopt:{helpb pysae_sim_ell:sim ell}}estimate every area by the ELL method{p_end}
{synopt:{helpb pysae_sim_ell:sim lmm}}the same, on the fit of {cmd:model lmm}{p_end}
{synopt:{helpb pysae_sim_ell:sim povmap}}another name for {cmd:sim lmm}{p_end}
{p2coldent:+ {helpb pysae_sim_update:sim update}}estimate every area from a new survey and an old census{p_end}
{synopt:{helpb pysae_proc:proc ind}}indicators from saved simulations{p_end}
{synopt:{helpb pysae_proc:proc stats}}profiles of the poor from saved simulations{p_end}
{p2coldent:+ {helpb pysae_stepvif:stepvif}}prune a list of covariates by their variance inflation factors{p_end}
{p2coldent:+ {helpb pysae_doctor:doctor}}report on the installation{p_end}
{p2coldent:+ {helpb pysae_selftest:selftest}}try the subcommands in this Stata{p_end}
{synoptline}
{p2colreset}{...}
{p 4 6 2}+ is pysae's own: {cmd:sae} has no such subcommand.{p_end}
{p 4 6 2}{cmd:sim}, {cmd:proc} and {cmd:ind} may be written {cmd:simulation}, {cmd:process} and {cmd:indicator}.
{cmd:pysae} by itself shows the last model again.{p_end}


{marker description}{...}
{title:Description}

{pstd}
{cmd:pysae} fits a nested error model of welfare on a household survey, and uses it to estimate poverty and inequality,
with their errors, in every area of a census. It takes the syntax of the World Bank's package {cmd:sae}, and does the
work in Python.

{pstd}
It needs Stata 16 or later, and Python 3.10 or later with the package pysae. {helpb pysae_doctor:pysae doctor} checks
both.


{marker remarks}{...}
{title:Remarks}

{dlgtab:Testing}

{pstd}
These commands have been tested against a stand-in for Stata, and not yet under a licensed Stata. Please run
{helpb pysae_selftest:pysae selftest} before you rely on them, and report any check that fails.

{marker files}{...}
{dlgtab:Data files}

{pstd}
A file of data may be Stata's, CSV, Parquet, SPSS, SAS, dBASE or Excel. If no file has the name, .dta is added. A census in
several files goes by their folder, or by a wildcard such as {cmd:matin(census_*.dta)}. If both {cmd:census} and
{cmd:census.dta} exist, {opt matin()} and {opt matasource()} take that name for the first, and the other options for the second.

{pstd}
Every file that a command is to write is checked before the work. None may be a file that the command reads.

{dlgtab:Do-files written for sae}

{pstd}
Write {cmd:pysae} for {cmd:sae}, or install the package {cmd:pysae_alias} and change nothing. An option with empty
brackets, such as an undefined macro leaves, counts as not given.

{pstd}
An option that would have no effect, such as {opt addvars()} without {opt ydump()}, is refused. The few that only steer
{cmd:sae}'s own computing are accepted, and their help says that they change nothing.

{marker codes}{...}
{dlgtab:Return codes}

{pstd}
A command that fails prints the cause, and leaves the data in memory, their order and the random-number state as they
were.

{p2colset 9 17 19 2}{...}
{p2col:1}you pressed Break{p_end}
{p2col:111}the survey or the census lacks a variable{p_end}
{p2col:198}a subcommand or an option is wrong or missing{p_end}
{p2col:301}there is no model to show again or to check{p_end}
{p2col:459}the data allow no trustworthy estimate{p_end}
{p2col:499}Python ran out of memory, or pysae has a fault; please report a fault{p_end}
{p2col:601}a file cannot be read or written{p_end}
{p2colreset}{...}

{pstd}
Where Stata itself rejects a line or cannot run Python, the code is Stata's own.


{marker examples}{...}
{title:Examples}

{pstd}These write three files to the working directory, and replace the data in memory.{p_end}

{pstd}Make a survey and a census, and import the census{p_end}
{phang2}. {stata pysae data example, survey(pysae_survey) census(pysae_census) replace}{p_end}
{phang2}. {stata pysae data import, datain(pysae_census) varlist(hhsize educ rural water) area(municipality) uniqid(hhid) dataout(pysae_store)}{p_end}

{pstd}Fit a model on the survey{p_end}
{phang2}. {stata use pysae_survey, clear}{p_end}
{phang2}. {stata pysae model h3 lnconsumption hhsize educ rural i.water [aw=popw], area(municipality)}{p_end}

{pstd}Estimate the poverty rate of each municipality{p_end}
{phang2}. {stata pysae sim h3 lnconsumption hhsize educ rural i.water [aw=popw], area(municipality) lny uniqid(hhid) matin(pysae_store) pwcensus(hhsize) mcrep(50) bsrep(50) indicators(fgt0) plines(500) aggids(0)}{p_end}
{phang2}. {stata list Unit avg_fgt0_500 mse_avg_fgt0_500 in 1/10}{p_end}


{marker results}{...}
{title:Stored results}

{pstd}
See {help pysae_model##results:pysae model}, {help pysae_sim##results:pysae sim},
{help pysae_sim_ell##results:pysae sim ell}, {help pysae_sim_update##results:pysae sim update},
{help pysae_auto##results:pysae model auto}, {help pysae_compare##results:pysae compare},
{help pysae_estat##results:estat}, {help pysae_direct##results:pysae direct},
{help pysae_proc##results:pysae proc}, {help pysae_data##results:pysae data} and
{help pysae_stepvif##results:pysae stepvif}.
{p_end}
