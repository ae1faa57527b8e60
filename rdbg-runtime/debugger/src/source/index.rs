//! Finds, in one file, what stands at each place that a `#[track_caller]` call reports.

use std::ops::RangeInclusive;

use proc_macro2::Span;
use rustc_hash::FxHashMap;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Expr, Member, Pat, Token};
use unicode_width::UnicodeWidthChar;

use super::calls::Calls;
use super::{flow, wrappers};

/// Through how many functions a static keeps its name.
const DEEPEST_HELPER: usize = 3;

/// A line and a column, as `Location` counts them.
type Position = (u32, u32);

#[derive(Default)]
pub(super) struct Index {
    pub uses: FxHashMap<Position, Naming>,
    pub births: FxHashMap<Position, Naming>,
    /// The method and the receiver of each call, by its place in a stack.
    pub receivers: FxHashMap<flow::Position, (String, Naming)>,
    /// The place in memory that each expression accesses, by its place in a stack.
    pub accesses: FxHashMap<flow::Position, Naming>,
    pub bindings: FxHashMap<Position, Binding>,
    /// The last line of each local's scope, by the line of its declaration.
    pub scopes: FxHashMap<(u32, String), u32>,
    /// The lines and the name of each function, the outer ones first.
    pub functions: Vec<(RangeInclusive<u32>, String)>,
}

/// A name for an object.
#[derive(Clone)]
pub(super) struct Naming {
    pub quality: Quality,
    /// The name alone, such as `balance`.
    pub name: String,
    /// The name as the source has it there, such as `self.balance`.
    pub spelling: String,
    /// If it is only `self` or a part that stands for it: what to add to the caller's name for that.
    pub within_self: Option<String>,
}

/// How likely a name is to be the one that the programmer thinks of, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quality {
    Static,
    Field,
    Owner,
    Variable,
}

/// A local whose whole value comes from one recorded operation.
pub(crate) struct Binding {
    pub name: String,
    /// The line of its declaration, unless this assigns to an existing one.
    pub declared_on: Option<u32>,
}

struct Indexer<'a> {
    index: Index,
    lines: Vec<&'a str>,
    /// The type of the `impl` around.
    owner: Option<String>,
    /// Variables of this function that only clone or borrow something with a better name.
    aliases: FxHashMap<String, Naming>,
    scope_end: u32,
    /// The calls that this pass has met, and the pass before it.
    calls: Calls,
    earlier_calls: &'a Calls,
}

impl Index {
    pub fn of(text: &str) -> Index {
        let (mut index, mut calls) = (Index::default(), Calls::default());
        super::nesting::with_tree(text, |file| {
            // Each pass follows a static into one more call.
            for _ in 0..=DEEPEST_HELPER {
                let mut indexer = Indexer {
                    index: Index::default(),
                    lines: text.lines().collect(),
                    owner: None,
                    aliases: FxHashMap::default(),
                    scope_end: 0,
                    calls: Calls::default(),
                    earlier_calls: &calls,
                };
                indexer.visit_file(file);
                let has_news = indexer.calls.statics() > calls.statics();
                (index, calls) = (indexer.index, indexer.calls);
                if !has_news {
                    break;
                }
            }
        });
        index
    }
}

impl Indexer<'_> {
    /// `Location` counts columns as a terminal shows them, with four for a tab.
    fn position(&self, span: Span) -> Position {
        let start = span.start();
        let line = self.lines.get(start.line.wrapping_sub(1)).copied().unwrap_or("");
        let width =
            |character: char| if character == '\t' { 4 } else { character.width().unwrap_or(1) };
        (start.line as u32, line.chars().take(start.column).map(width).sum::<usize>() as u32 + 1)
    }

    fn naming(&self, expr: &Expr) -> Option<Naming> {
        Some(match peel(expr) {
            Expr::Path(path) => {
                let name = path.path.segments.last()?.ident.to_string();
                match self.aliases.get(&name) {
                    Some(original) => Naming { spelling: name, ..original.clone() },
                    None if name == "self" => Naming {
                        within_self: Some(String::new()),
                        ..named(Quality::Variable, self.owner.clone()?)
                    },
                    None if name.contains(char::is_lowercase) => named(Quality::Variable, name),
                    None => named(Quality::Static, name),
                }
            }
            Expr::Field(field) => {
                let base = self.naming(&field.base);
                let is_self =
                    matches!(peel(&field.base), Expr::Path(it) if it.path.is_ident("self"));
                let prefix =
                    if is_self { Some("self") } else { base.as_ref().map(|it| &*it.spelling) };
                let (member, name) = match &field.member {
                    Member::Named(name) => (name.to_string(), name.to_string()),
                    Member::Unnamed(it) => {
                        (it.index.to_string(), format!("{}.{}", base.as_ref()?.name, it.index))
                    }
                };
                let spelling = prefix.map_or(name.clone(), |prefix| format!("{prefix}.{member}"));
                let within_self =
                    base.and_then(|it| Some(it.within_self? + &wrappers::part(&member)?));
                Naming { quality: Quality::Field, name, spelling, within_self }
            }
            Expr::Index(element) => element_of(self.naming(&element.expr)?, &element.index),
            Expr::MethodCall(call)
                if is_one_of(&call.method, &["unwrap", "expect", "clone", "as_ref"]) =>
            {
                self.naming(&call.receiver)?
            }
            Expr::MethodCall(call) => named(Quality::Variable, format!("{}()", call.method)),
            Expr::Call(call) if is_call_of(call, &["clone"]) => self.naming(call.args.first()?)?,
            Expr::Call(call) => {
                named(Quality::Variable, format!("{}()", self.naming(&call.func)?.name))
            }
            _ => return None,
        })
    }

    /// The static that `argument` refers to, if it is no more than that.
    fn static_in(&self, argument: &Expr) -> Option<String> {
        let naming = self.naming(argument).filter(|_| matches!(peel(argument), Expr::Path(_)))?;
        (naming.quality == Quality::Static).then_some(naming.name)
    }

    fn note_use(&mut self, span: Span, object: &Expr) {
        if let Some(naming) = self.naming(object) {
            self.index.uses.insert(self.position(span), naming);
        }
    }

    fn note_receiver(&mut self, method: &syn::Ident, span: Span, receiver: &Expr) {
        if let Some(naming) = self.naming(receiver) {
            let position = flow::position(&self.lines, span.start());
            self.index.receivers.insert(position, (method.to_string(), naming));
        }
    }

    /// Notes the memory that `place` is, or points to, for an access at `span`.
    fn note_access(&mut self, span: Span, place: &Expr) {
        let naming = match peel(place) {
            Expr::Index(element) => {
                self.naming(pointee(&element.expr)).map(|base| element_of(base, &element.index))
            }
            _ => self.naming(pointee(place)),
        };
        if let Some(naming) = naming {
            self.index.accesses.insert(flow::position(&self.lines, span.start()), naming);
        }
    }

    /// Notes that what `value` creates goes by `naming`, through any `Arc::new` around it.
    fn note_birth(&mut self, value: &Expr, naming: Naming) {
        let Expr::Call(call) = peel(value) else { return };
        self.index.births.insert(self.position(call.func.span()), naming.clone());
        if is_call_of(call, &["new", "from", "leak", "pin"])
            && let Some(inner) = call.args.first()
        {
            self.note_birth(inner, naming);
        }
    }

    /// Notes that `binding` takes the value that the operation in `value` found or received.
    fn note_binding(&mut self, value: &Expr, binding: Binding) {
        let call = match unparenthesised(value) {
            Expr::MethodCall(call) => call,
            Expr::Unsafe(block) if let [syn::Stmt::Expr(inner, None)] = &block.block.stmts[..] => {
                return self.note_binding(inner, binding);
            }
            place if is_place(place) => {
                self.index.bindings.insert(self.position(place.span()), binding);
                return;
            }
            _ => return,
        };
        let method = call.method.to_string();
        let operation = match unparenthesised(&call.receiver) {
            Expr::MethodCall(inner) if is_one_of(&call.method, &["unwrap", "expect"]) => {
                Some(inner)
                    .filter(|it| is_one_of(&it.method, &["recv", "try_recv", "recv_timeout"]))
            }
            _ if method == "fetch_update" => None,
            _ => Some(call)
                .filter(|_| method == "load" || method == "swap" || method.starts_with("fetch_")),
        };
        if let Some(operation) = operation {
            self.index.bindings.insert(self.position(operation.method.span()), binding);
        }
    }

    fn note_let(&mut self, pattern: &Pat, value: &Expr) {
        match (pattern, value) {
            (Pat::Type(typed), _) => self.note_let(&typed.pat, value),
            (Pat::Tuple(names), Expr::Tuple(values)) => {
                let pairs = names.elems.iter().zip(&values.elems);
                pairs.for_each(|(name, value)| self.note_let(name, value));
            }
            // `let (sender, receiver) = channel()`
            (Pat::Tuple(ends), _) => {
                let name = |end: &Pat| {
                    if let Pat::Ident(end) = end { Some(end.ident.to_string()) } else { None }
                };
                if let Some(name) =
                    ends.elems.iter().filter_map(name).rfind(|it| !it.starts_with('_'))
                {
                    self.note_birth(value, named(Quality::Owner, name));
                }
            }
            (Pat::Ident(local), _) => {
                let (name, line) =
                    (local.ident.to_string(), local.ident.span().start().line as u32);
                self.note_birth(value, named(Quality::Owner, name.clone()));
                self.note_binding(value, Binding { name: name.clone(), declared_on: Some(line) });
                match self.naming(value).filter(|original| !original.name.ends_with(')')) {
                    Some(original) => self.aliases.insert(name, original),
                    None => self.aliases.remove(&name),
                };
            }
            _ => {}
        }
    }

    fn within(&mut self, end: Span, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.scope_end, end.end().line as u32);
        visit(self);
        self.scope_end = outer;
    }

    fn function(
        &mut self,
        name: String,
        signature: &syn::Signature,
        body: &syn::Block,
        statics: Vec<(String, Naming)>,
    ) {
        let end = body.brace_token.span.close();
        self.index
            .functions
            .push((signature.ident.span().start().line as u32..=end.end().line as u32, name));
        let aliases = std::mem::take(&mut self.aliases);
        self.within(end, |this| this.visit_signature(signature));
        self.aliases.extend(statics);
        self.visit_block(body);
        self.aliases = aliases;
    }
}

impl Visit<'_> for Indexer<'_> {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        let statics = self.earlier_calls.parameters(item);
        self.function(item.sig.ident.to_string(), &item.sig, &item.block, statics);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        let name = format!("{}::{}", self.owner.as_deref().unwrap_or("_"), item.sig.ident);
        self.function(name, &item.sig, &item.block, Vec::new());
    }

    fn visit_ident(&mut self, name: &syn::Ident) {
        self.calls.mention(&name.to_string());
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        let name = match &*item.self_ty {
            syn::Type::Path(path) => path.path.segments.last().map(|it| it.ident.to_string()),
            _ => None,
        };
        let outer = std::mem::replace(&mut self.owner, name);
        visit::visit_item_impl(self, item);
        self.owner = outer;
    }

    fn visit_item_static(&mut self, item: &syn::ItemStatic) {
        let naming = named(Quality::Static, item.ident.to_string());
        // `LazyLock::new(|| Mutex::new(..))` makes two objects.
        if let Some(made) = lazily_made(&item.expr) {
            self.note_birth(made, naming.clone());
        }
        self.note_birth(&item.expr, naming);
        visit::visit_item_static(self, item);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.within(block.brace_token.span.close(), |this| visit::visit_block(this, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.within(arm.body.span(), |this| visit::visit_arm(this, arm));
    }

    fn visit_pat_ident(&mut self, local: &syn::PatIdent) {
        let key = (local.ident.span().start().line as u32, local.ident.to_string());
        self.index.scopes.insert(key, self.scope_end);
        self.aliases.remove(&local.ident.to_string());
        visit::visit_pat_ident(self, local);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        // The initialiser still sees the aliases that the pattern shadows.
        let aliases = local.init.is_some().then(|| self.aliases.clone());
        self.visit_pat(&local.pat);
        if let Some((init, aliases)) = local.init.as_ref().zip(aliases) {
            self.aliases = aliases;
            self.note_let(&local.pat, &init.expr);
        }
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        if let Member::Named(name) = &field.member {
            self.note_birth(&field.expr, named(Quality::Field, name.to_string()));
        }
        visit::visit_field_value(self, field);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let scope = match expr {
            Expr::ForLoop(it) => Some(it.body.brace_token.span.close()),
            Expr::While(it) => Some(it.body.brace_token.span.close()),
            Expr::If(it) => Some(it.then_branch.brace_token.span.close()),
            Expr::Closure(it) => Some(it.body.span()),
            _ => None,
        };
        match scope {
            Some(end) => self.within(end, |this| visit::visit_expr(this, expr)),
            None => visit::visit_expr(self, expr),
        }
        // An expression comes after its parts, and so has the last word on where it starts.
        if is_place(expr) {
            self.note_access(expr.span(), expr);
        }
        match expr {
            Expr::MethodCall(call) => {
                self.note_access(call.method.span(), &call.receiver);
                self.note_use(call.method.span(), &call.receiver);
                self.note_receiver(&call.method, call.method.span(), &call.receiver);
            }
            Expr::Call(call) => {
                let arguments = call.args.iter().map(|argument| self.static_in(argument)).collect();
                self.calls.note(call, arguments);
                // What `ptr::read` or `drop` accesses is its argument, and not the function.
                self.index.accesses.remove(&flow::position(&self.lines, call.func.span().start()));
                call.args.first().into_iter().for_each(|it| self.note_access(call.func.span(), it));
                call.args.first().into_iter().for_each(|it| self.note_use(call.func.span(), it));
                if let (Expr::Path(function), Some(first)) = (&*call.func, call.args.first())
                    && let Some(method) = function.path.segments.last()
                {
                    self.note_receiver(&method.ident, function.span(), first);
                }
            }
            // An implicit `deref` or `into_iter` reports where its operand starts.
            Expr::Path(_) | Expr::Unary(_) => self.note_use(expr.span(), expr),
            // An `async` method runs where it is awaited.
            Expr::Await(wait) if let Expr::MethodCall(call) = &*wait.base => {
                self.note_receiver(&call.method, wait.await_token.span, &call.receiver);
            }
            Expr::ForLoop(each) => self.note_use(each.expr.span(), &each.expr),
            Expr::Assign(assignment) => {
                if let Expr::Path(place) = &*assignment.left
                    && let Some(name) = place.path.get_ident()
                {
                    let binding = Binding { name: name.to_string(), declared_on: None };
                    self.note_binding(&assignment.right, binding);
                }
            }
            _ => {}
        }
    }

    /// Most macros that hold operations, such as `assert_eq!`, take a list of expressions.
    fn visit_macro(&mut self, invocation: &syn::Macro) {
        let list = invocation.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        match list {
            Ok(list) => list.iter().for_each(|argument| self.visit_expr(argument)),
            Err(_) => {
                (invocation.tokens.to_string())
                    .split(|it: char| !it.is_alphanumeric() && it != '_')
                    .for_each(|word| self.calls.mention(word));
                if invocation.path.segments.last().is_some_and(|it| it.ident == "select") {
                    super::select::expressions(invocation)
                        .iter()
                        .for_each(|it| self.visit_expr(it));
                }
            }
        }
    }
}

pub(super) fn named(quality: Quality, name: String) -> Naming {
    Naming { quality, spelling: name.clone(), name, within_self: None }
}

/// The name of `base[index]`.
fn element_of(base: Naming, index: &Expr) -> Naming {
    match index {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => {
            named(base.quality, format!("{}[{}]", base.name, number.base10_digits()))
        }
        _ => Naming {
            name: format!("{}[_]", base.name),
            within_self: base.within_self.map(|part| part + "[_]"),
            ..base
        },
    }
}

/// The cell, pointer or lock through which `place` reaches plain memory.
fn pointee(mut place: &Expr) -> &Expr {
    const STEPS: [&str; 9] =
        ["get", "add", "cast", "as_ptr", "as_mut_ptr", "lock", "read", "write", "unwrap"];
    while let Expr::MethodCall(call) = peel(place)
        && is_one_of(&call.method, &STEPS)
    {
        place = &call.receiver;
    }
    place
}

fn is_place(expr: &Expr) -> bool {
    let is_deref = matches!(expr, Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), .. }));
    is_deref || matches!(expr, Expr::Path(_) | Expr::Field(_) | Expr::Index(_))
}

fn unparenthesised(mut expr: &Expr) -> &Expr {
    while let Expr::Paren(inner) = expr {
        expr = &inner.expr;
    }
    expr
}

/// `expr` without the `&`, `*` and parentheses around it.
fn peel(expr: &Expr) -> &Expr {
    match unparenthesised(expr) {
        Expr::Reference(inner) => peel(&inner.expr),
        Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => peel(expr),
        expr => expr,
    }
}

/// What the closure in `Type::new(|| ..)` ends with.
fn lazily_made(expr: &Expr) -> Option<&Expr> {
    let Expr::Call(call) = expr else { return None };
    let Expr::Closure(closure) = call.args.first()? else { return None };
    let Expr::Block(body) = &*closure.body else { return Some(&closure.body) };
    match body.block.stmts.last()? {
        syn::Stmt::Expr(last, None) => Some(last),
        _ => None,
    }
}

fn is_one_of(name: &syn::Ident, names: &[&str]) -> bool {
    names.iter().any(|candidate| name == candidate)
}

fn is_call_of(call: &syn::ExprCall, names: &[&str]) -> bool {
    let Expr::Path(function) = &*call.func else { return false };
    function.path.segments.last().is_some_and(|last| is_one_of(&last.ident, names))
}
