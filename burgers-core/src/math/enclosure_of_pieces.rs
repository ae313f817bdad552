//! Enclosures of `floor` and of tables, which switch at many levels of their arguments.

use burgers_ir::{Function, Table, TableOrder};

use super::enclosure::{Branches, Encloser, Enclosure};
use super::interval::Interval;
use super::levels::Levels;

impl Encloser {
    pub(super) fn floor(&mut self, argument: Enclosure, branches: Branches<'_>) -> Enclosure {
        match self.piece(Levels::Whole, argument, branches).filter(|_| argument.range.magnitude() < 1e15) {
            Some(piece) => Enclosure::constant(piece as f64),
            None => Enclosure::anywhere_in(argument.range.call(Function::Floor)),
        }
    }

    /// On one piece a table is a polynomial. Over several, only the range of all their rows is known.
    pub(super) fn lookup(
        &mut self,
        table: &Table,
        order: TableOrder,
        at: [Enclosure; 2],
        branches: Branches<'_>,
    ) -> Enclosure {
        let centre = at.map(|argument| argument.centre);
        let [Some(first), Some(second)] = [0, 1].map(|k| self.piece(Levels::Rows(table.breaks(k)), at[k], branches))
        else {
            let range = Interval::from(table.bounds(order, at.map(|each| [each.range.low, each.range.high])));
            return Enclosure { centre: table.value(order, centre), ..Enclosure::anywhere_in(range) };
        };
        let offsets = at.map(|argument| argument - Enclosure::constant(argument.centre));
        let term = |(powers, coefficient): (TableOrder, f64)| {
            let factors = (0..2).flat_map(|k| std::iter::repeat_n(offsets[k], powers[k].into()));
            factors.fold(Enclosure::constant(coefficient), |product, factor| product * factor)
        };
        let terms = table.expansion([first as usize, second as usize], order, centre).map(term);
        terms.reduce(|sum, term| sum + term).unwrap_or_default()
    }

    /// The piece that the box lies on, or the side that is asked for of the one level that passes through it.
    fn piece(&mut self, levels: Levels<'_>, argument: Enclosure, branches: Branches<'_>) -> Option<i64> {
        let [first, last] = levels.pieces(argument.range);
        let ends = [argument.range.low, argument.range.high].map(|end| levels.piece(end));
        if argument.may_rest() && ends != [first, last] {
            return None;
        }
        match last.saturating_sub(first) {
            0 => Some(first),
            1 => {
                let gap = argument - Enclosure::constant(levels.start_of(last));
                self.is_negative(gap, branches).map(|is_below| if is_below { first } else { last })
            }
            _ => None,
        }
    }
}
