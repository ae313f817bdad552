//! `burgers series`.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

use super::{Console, Input, Report};
use crate::cli::options::Format;
use crate::cli::outputs::{AxisLabels, Outputs, TABLE_EXTENSIONS, save_table};
use crate::cli::values::{self, List};
use crate::{Components, Error, Notation, SeriesOptions, TableFormat, files};

const EXAMPLES: &str = "\
Examples:
  burgers series front.pde --order 3 --symbolic
  burgers series -e 'u_t + u*u_x = 0; x in [0, 1]; t in [0, 3]; u(x, 0) = x' --pade 2/2 --probe 0.5
  burgers series -e 'y_t = 1 + 2*y - y^2; y(0) = 0; t in [0, 0.5]' --components classical
  burgers series lane-emden.pde --sums 2,4,8 --probe 0.2:0.2:1 -o table.tex --plot sums.png";

#[derive(Clone, Copy, ValueEnum)]
enum Writing {
    Text,
    #[value(alias = "tex")]
    Latex,
    Sympy,
    Mathematica,
    Json,
    #[value(alias = "md")]
    Markdown,
    Csv,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// The terms of the power series in time
    Taylor,
    /// u_0 holds the initial data and the integrated source
    Classical,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Series {
    #[command(flatten)]
    input: Input,

    /// The last component [default: 4, or what --pade or --sums needs]
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    order: Option<usize>,

    /// What a component is [default: taylor if the solution is a power series, else classical]
    #[arg(long, value_enum, value_name = "KIND", ignore_case = true)]
    components: Option<Kind>,

    /// Choose a field's first component, as in 'u=x*t'; the rest of the data joins the second; repeatable
    #[arg(long, value_name = "FIELD=FORMULA", value_parser = values::assignment)]
    start: Vec<(String, String)>,

    /// Decompose along this coordinate, from the conditions at one wall or at both
    #[arg(long, value_name = "VARIABLE")]
    along: Option<String>,

    /// Keep the constants as names
    #[arg(long)]
    symbolic: bool,

    /// Resum the series as a quotient of polynomials in time, of degrees L and M
    #[arg(long, value_name = "L/M", value_parser = degrees, allow_hyphen_values = true)]
    pade: Option<(usize, usize)>,

    /// Evaluate the sum at points: 0.5, L/2, first:step:last, or 0.1,0.9 in two dimensions; repeatable
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    probe: Vec<String>,

    /// The times for that: 0.1,0.5 or first:step:last [default: the end]
    #[arg(long, value_name = "LIST", value_parser = values::list, allow_hyphen_values = true)]
    times: Vec<List>,

    /// The orders of the partial sums in the table and the picture: 2,4,8 [default: the order]
    #[arg(long, value_name = "ORDERS", value_delimiter = ',')]
    sums: Vec<usize>,

    /// Give the components alone, sooner: no radius, closed form, test of the walls or comparison
    #[arg(long)]
    unchecked: bool,

    /// How to write; sympy and mathematica give a script that runs as it is, markdown and csv the table alone
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Writing,

    /// Write the table to a .csv, .md or .tex file, or everything to a .json file; repeatable
    #[arg(short = 'o', long = "output", value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Draw the partial sums and their errors in a .png or .svg file; repeatable
    #[arg(long = "plot", value_name = "FILE", value_hint = ValueHint::FilePath)]
    plots: Vec<PathBuf>,

    #[command(flatten)]
    labels: AxisLabels,
}

impl Series {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        let (notation, format) = match self.format {
            Writing::Text => (Notation::Text, Format::Text),
            Writing::Latex => (Notation::Latex, Format::Latex),
            Writing::Sympy => (Notation::Sympy, Format::Latex),
            Writing::Mathematica => (Notation::Mathematica, Format::Latex),
            Writing::Json => (Notation::Text, Format::Json),
            Writing::Markdown => (Notation::Text, Format::Markdown),
            Writing::Csv => (Notation::Text, Format::Csv),
        };
        let outputs = Outputs::new(self.files.clone(), self.plots.clone(), self.labels.clone(), format);
        outputs.open(console, TABLE_EXTENSIONS)?;
        let problem = self.input.problem()?;
        let points = problem.all_points(&self.probe)?;
        let series = problem.series(&points.iter().fold(self.options(), |options, point| options.probe(point)))?;
        let only_table = format.table().filter(|_| notation == Notation::Text);
        let is_tabulated =
            only_table.is_some() || self.files.iter().any(|path| files::extension(path, &["json"]).is_err());
        if is_tabulated && series.probes().is_empty() {
            return Err(Error::refused("there is no table without probes", "add some, as in `--probe 0.1:0.1:0.9`"));
        }
        let text = || only_table.map_or_else(|| series.render(notation) + "\n", |format| series.table(format));
        let mut report = console.report(series.warnings(), || series.json(notation), text);
        let table = |format| match format {
            TableFormat::Latex if self.sums.len() > 1 => series.typeset_table() + "\n",
            _ => series.table(format),
        };
        let save = |path: &_| save_table(path, table, || series.to_json());
        outputs.write(&mut report, save, |path| series.plot_labelled(path, &outputs.labels()));
        Ok(report)
    }

    fn options(&self) -> SeriesOptions {
        let components = self.components.map(|kind| match kind {
            Kind::Taylor => Components::Taylor,
            Kind::Classical => Components::Classical,
        });
        let times = self.times.iter().flat_map(|list| list.0.iter().copied());
        let options = SeriesOptions::new().symbolic(self.symbolic).times(times).sums(self.sums.clone());
        let options = components.into_iter().fold(options.unchecked(self.unchecked), SeriesOptions::components);
        let options = self.order.into_iter().fold(options, SeriesOptions::order);
        let options = self.along.iter().fold(options, |options, variable| options.along(variable));
        let options = self.start.iter().fold(options, |options, (field, formula)| options.start(field, formula));
        self.pade.into_iter().fold(options, |options, (above, below)| options.pade(above, below))
    }
}

fn degrees(text: &str) -> Result<(usize, usize), String> {
    let parts = text.trim_matches(['[', ']', ' ']).split_once(['/', ',']);
    let degrees = parts.and_then(|(above, below)| above.trim().parse().ok().zip(below.trim().parse().ok()));
    degrees.ok_or_else(|| "write the degrees of the numerator and the denominator, as in 3/3".to_owned())
}
