{smcl}
{* *! version 0.1.0}{...}
{vieweralsosee "pysae" "help pysae"}{...}
{vieweralsosee "pysae sim" "help pysae_sim"}{...}
{title:Title}

{phang}
{bf:pysae direct} {hline 2} The survey's own estimates, with errors that follow its design


{marker syntax}{...}
{title:Syntax}

{p 8 16 2}
{cmd:pysae direct} {depvar} {ifin} [{it:weight}]{cmd:,} {it:direct_options} [{help pysae_sim##syntax:{it:report_options}}]

{synoptset 26 tabbed}{...}
{synopthdr:direct_options}
{synoptline}
{p2coldent:* {opt area(varname)}}the areas{p_end}
{synopt:{opt lny}}{it:depvar} is the logarithm of welfare{p_end}
{synopt:{opt psu(varname)}}the primary sampling units; default is the households{p_end}
{synopt:{opt str:ata(varname)}}the sampling strata{p_end}
{synopt:{opt ind:icators(list)}}what to estimate besides the mean; default is {cmd:fgt0} if there is a line{p_end}
{synopt:{opt pline:s(numlist)}}poverty lines{p_end}
{synopt:{opt plinevar(varname)}}a variable that holds the line{p_end}
{synopt:{opt aggids(numlist)}}levels to report, as digits to drop from the area code{p_end}
{synopt:{opt levels(varlist)}}levels to report, as variables{p_end}
{synopt:{opt intervals}}add the limits of 95% intervals{p_end}
{synoptline}
{p2colreset}{...}
{p 4 6 2}* is required. Without {opt aggids()} or {opt levels()}, the areas are reported.{p_end}
{p 4 6 2}The subcommand is pysae's own.{p_end}
{p 4 6 2}{cmd:aweight}s, {cmd:pweight}s and {cmd:fweight}s are allowed, and all count as survey weights.{p_end}


{marker description}{...}
{title:Description}

{pstd}
{cmd:pysae direct} estimates poverty and inequality from the survey alone, and replaces the data in memory with a row for each
unit that the survey reaches. The variables are named as after {helpb pysae_sim_ell:pysae sim ell} with {opt allmata}.


{marker options}{...}
{title:Options}

{phang}
{opt psu()} and {opt strata()} give the survey's design. Name them if it drew clusters, or the errors are too small.
{helpb svyset} is not read.

{phang}
{opt indicators(list)} takes {help pysae_sim##indicators:those of pysae sim}. Under {opt lny}, lines and results are in levels.

{phang}
See {help pysae_sim##options:pysae sim} for the lines and levels, and for {help pysae_sim##report:the report}.


{marker remarks}{...}
{title:Remarks}

{pstd}
The errors are linearised, for PSUs drawn with replacement within strata. Each unit is a subpopulation of the whole design.
Rows that {cmd:if} and {cmd:in} leave out are no part of the design, so for a subgroup name its variable in {opt levels()}.

{pstd}
A unit within one PSU has a missing error. One in which nobody sampled is poor has an error of 0, which does not mean
certainty. Both give a warning.


{marker examples}{...}
{title:Examples}

{pstd}Setup, which writes files named pysae_* and replaces the data in memory{p_end}
{phang2}. {stata pysae data example, survey(pysae_survey) census(pysae_census) replace}{p_end}
{phang2}. {stata use pysae_survey, clear}{p_end}

{pstd}Provinces and the nation{p_end}
{phang2}. {stata pysae direct consumption [pw=popw], area(municipality) psu(cluster) plines(500) indicators(fgt0 gini) aggids(2 3) intervals}{p_end}
{phang2}. {stata list Unit avg_fgt0_500 se_fgt0_500 ll_fgt0_500 ul_fgt0_500}{p_end}


{marker results}{...}
{title:Stored results}

{pstd}
{cmd:pysae direct} leaves {cmd:e()} as it was. The data are sorted by {cmd:Unit}, and have:

{synoptset 18 tabbed}{...}
{p2col 5 18 22 2: Variables}{p_end}
{synopt:{cmd:Unit}}the unit's code; 0 for a level with one unit{p_end}
{synopt:{cmd:Level}}its level; only if {opt levels()} names a variable{p_end}
{synopt:{cmd:nHHLDs}}survey households{p_end}
{synopt:{cmd:nIndividuals}}the sum of their weights{p_end}
{synopt:{cmd:Mean}}mean welfare{p_end}
{synopt:{cmd:avg_*}}the other estimates, such as {cmd:avg_fgt0_500}{p_end}
{synopt:{cmd:StdErr}}the standard error of {cmd:Mean}{p_end}
{synopt:{cmd:se_*}}those of the others{p_end}
{synopt:{cmd:ll_*}}lower limits; only with {opt intervals}{p_end}
{synopt:{cmd:ul_*}}upper limits{p_end}
{p2colreset}{...}
