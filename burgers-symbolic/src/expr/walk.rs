//! Queries and substitution. Each visits a shared node once.

use std::collections::{BTreeMap, BTreeSet};

use super::{Expr, Kind, Symbol};

impl Kind {
    pub(super) fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match self {
            Self::Number(_) | Self::Rounded(_) | Self::Symbol(_) => {}
            Self::Applied { arguments, .. } => arguments.iter().for_each(visit),
            Self::Sum(operands) | Self::Product(operands) | Self::Lookup { arguments: operands, .. } => {
                operands.iter().for_each(visit)
            }
            Self::Call(_, argument) | Self::Unspecified { argument, .. } | Self::Flux(argument, _) => visit(argument),
            Self::Power(a, b) | Self::Min(a, b) | Self::Max(a, b) | Self::LogSumExp(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Self::If { left, right, then, otherwise, .. } => [left, right, then, otherwise].into_iter().for_each(visit),
        }
    }
}

impl Expr {
    pub fn children(&self) -> Vec<&Expr> {
        let mut children = Vec::new();
        self.kind().for_each_child(|child| children.push(child));
        children
    }

    /// The same operation on other children, made canonical again.
    pub fn map_children(&self, mut map: impl FnMut(&Expr) -> Expr) -> Expr {
        let old = self.children();
        let new: Vec<Expr> = old.iter().map(|child| map(child)).collect();
        if new.iter().eq(old) {
            return self.clone();
        }
        let child = |index: usize| new[index].clone();
        match self.kind() {
            Kind::Number(_) | Kind::Rounded(_) | Kind::Symbol(_) => self.clone(),
            Kind::Applied { callee, orders, .. } => Self::applied(*callee, orders.clone(), new),
            Kind::Sum(_) => Self::sum(new),
            Kind::Product(_) => Self::product(new),
            Kind::Power(..) => new[0].pow(&new[1]),
            Kind::Call(function, _) => Self::call(*function, child(0)),
            Kind::Unspecified { function, order, .. } => Self::unspecified(*function, *order, child(0)),
            Kind::Lookup { table, order, .. } => Self::lookup(table.clone(), *order, new),
            Kind::If { strict, .. } => Self::select(child(0), *strict, child(1), child(2), child(3)),
            Kind::Min(..) => Self::minimum(child(0), child(1)),
            Kind::Max(..) => Self::maximum(child(0), child(1)),
            Kind::LogSumExp(..) => Self::log_sum_exp(child(0), child(1)),
            Kind::Flux(_, orders) => new[0].flux(*orders),
        }
    }

    /// Calls `enter` once on each distinct node, parents first, and skips the children of those where it says `false`.
    pub fn visit<'a>(&'a self, mut enter: impl FnMut(&'a Expr) -> bool) {
        let mut seen = BTreeSet::new();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            if seen.insert(node.identity()) && enter(node) {
                let first = pending.len();
                node.kind().for_each_child(|child| pending.push(child));
                pending[first..].reverse();
            }
        }
    }

    /// Whether any node passes `test`.
    pub fn any(&self, mut test: impl FnMut(&Expr) -> bool) -> bool {
        let mut found = false;
        self.visit(|node| {
            found = found || test(node);
            !found
        });
        found
    }

    /// The number of distinct nodes, which is what a tape costs.
    pub fn node_count(&self) -> usize {
        let mut count = 0;
        self.visit(|_| {
            count += 1;
            true
        });
        count
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let mut symbols = BTreeSet::new();
        self.visit(|node| {
            symbols.extend(node.as_symbol());
            true
        });
        symbols
    }

    pub fn contains(&self, symbol: Symbol) -> bool {
        self.may_contain(symbol) && self.any(|node| node.as_symbol() == Some(symbol))
    }

    /// A quick test that is never wrongly `false`.
    pub(super) fn may_contain(&self, symbol: Symbol) -> bool {
        self.dependence() | symbol.dependence() == self.dependence()
    }

    /// Replaces each outermost node for which `rule` gives something. Replacements are not searched again.
    pub fn rewrite(&self, rule: impl FnMut(&Expr) -> Option<Expr>) -> Expr {
        Rewriter::new(rule).apply(self)
    }

    /// Replaces symbols, all at once. A flux stays a flux, so expand it before fixing a coordinate or the time.
    pub fn substitute(&self, mut value: impl FnMut(Symbol) -> Option<Expr>) -> Expr {
        self.rewrite(|node| node.as_symbol().and_then(&mut value))
    }

    /// Replaces one symbol.
    pub fn replace(&self, symbol: Symbol, value: &Expr) -> Expr {
        self.rewrite(|node| match node.as_symbol() {
            Some(found) if found == symbol => Some(value.clone()),
            _ => (!node.may_contain(symbol)).then(|| node.clone()),
        })
    }
}

/// [`Expr::rewrite`] for several expressions that share nodes.
pub struct Rewriter<Rule> {
    rule: Rule,
    done: BTreeMap<u128, Expr>,
}

impl<Rule: FnMut(&Expr) -> Option<Expr>> Rewriter<Rule> {
    pub fn new(rule: Rule) -> Self {
        Self { rule, done: BTreeMap::new() }
    }

    pub fn apply(&mut self, expr: &Expr) -> Expr {
        if let Some(result) = self.done.get(&expr.identity()) {
            return result.clone();
        }
        let result = (self.rule)(expr).unwrap_or_else(|| expr.map_children(|child| self.apply(child)));
        self.done.insert(expr.identity(), result.clone());
        result
    }
}
