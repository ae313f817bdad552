//! `burgers series`.

use clap::{Args, ValueEnum};

use super::{Console, Input, Output, Report};
use crate::cli::values::{self, List};
use crate::{Components, Error, SeriesOptions};

const EXAMPLES: &str = "\
Examples:
  burgers series front.pde --order 3 --symbolic
  burgers series -e 'u_t + u*u_x = 0; x in [0, 1]; t in [0, 3]; u(x, 0) = x' --pade 2/2 --probe 0.5
  burgers series -e 'y_t = 1 + 2*y - y^2; y(0) = 0; t in [0, 0.5]' --components classical";

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// The terms of the power series in time
    Taylor,
    /// u_0 holds the initial data and the integrated source
    Classical,
}

/// Print the components of the Adomian decomposition in closed form
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Series {
    #[command(flatten)]
    input: Input,

    /// The last component [default: 4, or what --pade needs]
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    order: Option<usize>,

    /// What a component is
    #[arg(long, value_enum, value_name = "KIND", default_value = "taylor", ignore_case = true)]
    components: Kind,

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

    #[command(flatten)]
    output: Output,
}

impl Series {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.output.open(console);
        let problem = self.input.problem()?;
        let points = problem.all_points(&self.probe)?;
        let series = problem.series(&points.iter().fold(self.options(), |options, point| options.probe(point)))?;
        Ok(self.output.report(
            console,
            series.warnings(),
            |notation| series.json(notation),
            |notation| series.render(notation),
        ))
    }

    fn options(&self) -> SeriesOptions {
        let components = match self.components {
            Kind::Taylor => Components::Taylor,
            Kind::Classical => Components::Classical,
        };
        let times = self.times.iter().flat_map(|list| list.0.iter().copied());
        let options = SeriesOptions::new().components(components).symbolic(self.symbolic).times(times);
        let options = self.order.into_iter().fold(options, SeriesOptions::order);
        self.pade.into_iter().fold(options, |options, (above, below)| options.pade(above, below))
    }
}

fn degrees(text: &str) -> Result<(usize, usize), String> {
    let parts = text.trim_matches(['[', ']', ' ']).split_once(['/', ',']);
    let degrees = parts.and_then(|(above, below)| above.trim().parse().ok().zip(below.trim().parse().ok()));
    degrees.ok_or_else(|| "write the degrees of the numerator and the denominator, as in 3/3".to_owned())
}
