//! Makes a program smaller while it keeps a property. Each step shortens it, so the search ends.

use crate::program::{Node, Program};

pub fn shrink(mut program: Program, keeps: impl Fn(&Program) -> bool) -> Program {
    loop {
        let before = program.to_string();
        let mut attempt = |program: &mut Program, change: &dyn Fn(&mut Program)| {
            let mut smaller = program.clone();
            change(&mut smaller);
            keeps(&smaller).then(|| *program = smaller).is_some()
        };
        for index in (0..program.setting.tuning.len()).rev() {
            if program.setting.tuning[index] != "no-thread" {
                attempt(&mut program, &|it| drop(it.setting.tuning.remove(index)));
            }
        }
        // The last lines first, since a definition can go only after its users.
        for index in (0..program.lines.len()).rev() {
            if !attempt(&mut program, &|it| drop(it.lines.remove(index))) {
                shrink_node(&mut program, &mut vec![index], &mut attempt);
            }
        }
        if program.to_string() == before {
            return program;
        }
    }
}

fn node_at<'a>(program: &'a mut Program, path: &[usize]) -> &'a mut Node {
    path[1..].iter().fold(&mut program.lines[path[0]], |node, &index| &mut node.parts[index])
}

fn shrink_node(
    program: &mut Program,
    path: &mut Vec<usize>,
    attempt: &mut impl FnMut(&mut Program, &dyn Fn(&mut Program)) -> bool,
) {
    while replacements(node_at(program, path))
        .iter()
        .any(|smaller| attempt(program, &|it| *node_at(it, path) = smaller.clone()))
    {}
    for index in 0..node_at(program, path).parts.len() {
        path.push(index);
        shrink_node(program, path, attempt);
        path.pop();
    }
}

/// Shorter code with the same stack effect: the simplest there is, and the nearest parts that fit.
fn replacements(node: &Node) -> Vec<Node> {
    let Some(simplest) = node.simplest else { return Vec::new() };
    let (mut found, size) = (vec![Node::plain(simplest)], node.source().len());
    let mut pending: Vec<_> = node.parts.iter().collect();
    while let Some(part) = pending.pop() {
        if part.role == node.role && part.source().len() < size && fits(part, node) {
            found.push(part.clone());
        } else {
            pending.extend(&part.parts);
        }
    }
    found.retain(|smaller| smaller.source().len() < size);
    found
}

/// Outside its loop, an index would be a return address. A stray local merely fails to compile.
fn fits(part: &Node, place: &Node) -> bool {
    let source = part.source();
    let is_lost = |word| ["i", "j"].contains(&word) && !place.flags.contains(&word);
    part.flags == place.flags || !source.split(' ').any(is_lost)
}
