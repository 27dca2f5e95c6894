//! A spanning tree that hangs from the root: the basis of a network.

use crate::matrix::narrow;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) parent: u32,
    /// The arc that joins it to its parent.
    pub(super) arc: u32,
    pub(super) depth: u32,
    /// Whether that arc points to the parent.
    pub(super) points_up: bool,
    first_child: u32,
    /// The parent's other children, as a doubly linked list.
    previous: u32,
    next: u32,
}

pub(super) struct Tree {
    /// The root is the last.
    pub(super) nodes: Vec<Node>,
    stack: Vec<u32>,
}

impl Tree {
    /// Each node hangs from the root, by the given arc and direction.
    pub(super) fn star(arcs: impl ExactSizeIterator<Item = (usize, bool)>) -> Self {
        let (root, alone) = (
            arcs.len(),
            Node {
                parent: NONE,
                arc: NONE,
                depth: 0,
                points_up: false,
                first_child: NONE,
                previous: NONE,
                next: NONE,
            },
        );
        let mut tree = Self {
            nodes: vec![alone; root + 1],
            stack: Vec::new(),
        };
        for (node, (arc, points_up)) in arcs.enumerate() {
            tree.attach(node, root, arc, points_up);
        }
        tree
    }

    fn attach(&mut self, node: usize, parent: usize, arc: usize, points_up: bool) {
        let next = std::mem::replace(&mut self.nodes[parent].first_child, narrow(node));
        if next != NONE {
            self.nodes[next as usize].previous = narrow(node);
        }
        let own = &mut self.nodes[node];
        (own.parent, own.arc, own.points_up) = (narrow(parent), narrow(arc), points_up);
        (own.previous, own.next) = (NONE, next);
    }

    fn detach(&mut self, node: usize) {
        let Node {
            parent,
            previous,
            next,
            ..
        } = self.nodes[node];
        match previous {
            NONE => self.nodes[parent as usize].first_child = next,
            _ => self.nodes[previous as usize].next = next,
        }
        if next != NONE {
            self.nodes[next as usize].previous = previous;
        }
    }

    /// Cuts off the subtree of `top`, and hangs it by its member `node` from `parent` instead. The
    /// depths in it are stale until the next [`descend`](Self::descend).
    pub(super) fn rehang(
        &mut self,
        top: usize,
        mut node: usize,
        mut parent: usize,
        (mut arc, mut points_up): (usize, bool),
    ) {
        loop {
            let old = self.nodes[node];
            self.detach(node);
            self.attach(node, parent, arc, points_up);
            if node == top {
                return;
            }
            (parent, node) = (node, old.parent as usize);
            (arc, points_up) = (old.arc as usize, !old.points_up);
        }
    }

    /// Visits the subtree of `top`, but never the root: each node after its parent.
    #[inline]
    pub(super) fn descend(&mut self, top: usize, mut visit: impl FnMut(usize, &Node)) {
        self.stack.push(narrow(top));
        while let Some(node) = self.stack.pop() {
            let Node {
                parent,
                mut first_child,
                ..
            } = self.nodes[node as usize];
            if parent != NONE {
                self.nodes[node as usize].depth = self.nodes[parent as usize].depth + 1;
                visit(node as usize, &self.nodes[node as usize]);
            }
            while first_child != NONE {
                self.stack.push(first_child);
                first_child = self.nodes[first_child as usize].next;
            }
        }
    }

    /// The nearest common ancestor.
    pub(super) fn apex(&self, mut first: usize, mut second: usize) -> usize {
        while first != second {
            match self.nodes[first].depth >= self.nodes[second].depth {
                true => first = self.nodes[first].parent as usize,
                false => second = self.nodes[second].parent as usize,
            }
        }
        first
    }

    /// The nodes from `node` up to its ancestor `apex`, without that one.
    pub(super) fn path(&self, node: usize, apex: usize) -> impl Iterator<Item = (usize, &Node)> {
        let nodes =
            std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent as usize));
        (nodes.take_while(move |&node| node != apex)).map(|node| (node, &self.nodes[node]))
    }
}
