//! The order in which a function comes to its calls, as far as its text tells.
//!
//! A stack does not say whether two events are in one call of a function or in two. But one call
//! goes backward only inside a loop, so any other step backward is a new call.

use std::ops::RangeInclusive;

use proc_macro2::{LineColumn, Span};
use rustc_hash::FxHashMap;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Token};

/// A line and a column in bytes, as debug information counts them.
pub(super) type Position = (u32, u32);

#[derive(Default)]
pub(super) struct Flow {
    /// The closing parenthesis of each call. Calls are made in the order of these.
    ends: FxHashMap<Position, Position>,
    /// The outer ones first.
    regions: Vec<(RangeInclusive<Position>, Region)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Region {
    Function {
        is_async: bool,
    },
    /// A closure, or an `async` block.
    Closure,
    Loop,
    /// A macro or an assignment, whose parts need not run from left to right.
    Unordered,
}

struct Surveyor<'a> {
    flow: Flow,
    lines: Vec<&'a str>,
}

impl Flow {
    pub fn of(text: &str) -> Flow {
        let survey = |file: &syn::File| {
            let mut surveyor = Surveyor { flow: Flow::default(), lines: text.lines().collect() };
            surveyor.visit_file(file);
            surveyor.flow
        };
        super::nesting::with_tree(text, survey).unwrap_or_default()
    }

    /// Whether straight code comes to `later` before it comes to `earlier`.
    pub fn goes_back(&self, earlier: Position, later: Position) -> bool {
        let end = |position| self.ends.get(&position).copied().unwrap_or(position);
        end(later) < end(earlier)
            && self.around(earlier, later).next().is_some_and(|it| it != Region::Unordered)
    }

    /// Whether one loop of their function has both places.
    pub fn share_loop(&self, one: Position, other: Position) -> bool {
        self.around(one, other).find(|&it| it != Region::Unordered) == Some(Region::Loop)
    }

    /// Whether `position` is in an `async fn`, and in none of its closures.
    pub fn is_async(&self, position: Position) -> bool {
        let mut regions = self.around(position, position);
        regions.find(|it| !matches!(it, Region::Loop | Region::Unordered))
            == Some(Region::Function { is_async: true })
    }

    /// The regions that have both places, the innermost first.
    fn around(&self, one: Position, other: Position) -> impl Iterator<Item = Region> {
        let regions = self.regions.iter().rev();
        regions.filter(move |it| it.0.contains(&one) && it.0.contains(&other)).map(|it| it.1)
    }
}

/// `place` in a file of these `lines`, whose column counts characters from 0.
pub(super) fn position(lines: &[&str], place: LineColumn) -> Position {
    let line = lines.get(place.line.wrapping_sub(1)).copied().unwrap_or("");
    let bytes: usize = line.chars().take(place.column).map(char::len_utf8).sum();
    (place.line as u32, bytes as u32 + 1)
}

impl Surveyor<'_> {
    fn note_region(&mut self, first: Span, last: Span, region: Region) {
        let (line, after) = position(&self.lines, last.end());
        let range = position(&self.lines, first.start())..=(line, after - 1);
        self.flow.regions.push((range, region));
    }

    fn note_call(&mut self, callee: Span, parentheses: &syn::token::Paren) {
        let [start, end] = [callee, parentheses.span.close()].map(|it| it.start());
        self.flow.ends.insert(position(&self.lines, start), position(&self.lines, end));
    }

    fn note_function(&mut self, signature: &syn::Signature, body: &syn::Block) {
        let region = Region::Function { is_async: signature.asyncness.is_some() };
        self.note_region(signature.span(), body.brace_token.span.close(), region);
    }
}

impl Visit<'_> for Surveyor<'_> {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.note_function(&item.sig, &item.block);
        visit::visit_item_fn(self, item);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.note_function(&item.sig, &item.block);
        visit::visit_impl_item_fn(self, item);
    }

    fn visit_trait_item_fn(&mut self, item: &syn::TraitItemFn) {
        item.default.iter().for_each(|body| self.note_function(&item.sig, body));
        visit::visit_trait_item_fn(self, item);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let region = match expr {
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => Some(Region::Loop),
            Expr::Closure(_) | Expr::Async(_) => Some(Region::Closure),
            Expr::Assign(_) => Some(Region::Unordered),
            Expr::Binary(binary) => assigns(binary.op).then_some(Region::Unordered),
            Expr::Call(call) => {
                self.note_call(call.func.span(), &call.paren_token);
                None
            }
            Expr::MethodCall(call) => {
                self.note_call(call.method.span(), &call.paren_token);
                None
            }
            _ => None,
        };
        if let Some(region) = region {
            let span = expr.span();
            self.note_region(span, span, region);
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, invocation: &syn::Macro) {
        let end = invocation.delimiter.span().close();
        self.note_region(invocation.path.span(), end, Region::Unordered);
        let list = invocation.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        list.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

fn assigns(operator: BinOp) -> bool {
    use BinOp::*;
    matches!(operator, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
        || matches!(operator, BitXorAssign(_) | BitAndAssign(_) | BitOrAssign(_))
        || matches!(operator, ShlAssign(_) | ShrAssign(_))
}
