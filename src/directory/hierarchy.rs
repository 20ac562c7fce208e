//! A hierarchy of numbered nodes, laid out so that "above" and "below" cost no search. Nothing here recurses.

use std::ops::Range;

/// No real hierarchy of authorities is deeper.
pub const DEEPEST_EXPECTED: usize = 32;

#[derive(Debug, Default)]
pub struct Hierarchy {
    parents: Vec<Option<usize>>,
    /// Depth first, so that a node and all below it stand together. It lacks the nodes in or below a cycle.
    order: Vec<usize>,
    /// Each node's stretch of `order`.
    spans: Vec<Range<usize>>,
    /// A node without a parent has depth 1.
    depths: Vec<usize>,
    /// The node at the top of each node's tree.
    roots: Vec<usize>,
}

impl Hierarchy {
    pub fn new(parents: Vec<Option<usize>>) -> Self {
        let mut children = vec![Vec::new(); parents.len()];
        let mut waiting = Vec::new();
        for (node, parent) in parents.iter().enumerate().rev() {
            match parent {
                Some(parent) => children[*parent].push(node),
                None => waiting.push(node),
            }
        }
        let mut order = Vec::with_capacity(parents.len());
        let mut spans = vec![0..0; parents.len()];
        while let Some(node) = waiting.pop() {
            spans[node] = order.len()..order.len() + 1;
            order.push(node);
            waiting.append(&mut children[node]);
        }
        for &node in order.iter().rev() {
            if let Some(parent) = parents[node] {
                spans[parent].end = spans[parent].end.max(spans[node].end);
            }
        }
        let mut depths = vec![0; parents.len()];
        let mut roots: Vec<_> = (0..parents.len()).collect();
        for &node in &order {
            depths[node] = 1 + parents[node].map_or(0, |parent| depths[parent]);
            roots[node] = parents[node].map_or(node, |parent| roots[parent]);
        }
        Self {
            parents,
            order,
            spans,
            depths,
            roots,
        }
    }

    pub fn parent(&self, node: usize) -> Option<usize> {
        self.parents[node]
    }

    pub fn root(&self, node: usize) -> usize {
        self.roots[node]
    }

    /// Every parent before its children.
    pub fn top_down(&self) -> &[usize] {
        &self.order
    }

    /// Each is found by skipping all that stands below the one before it.
    pub fn roots(&self) -> impl Iterator<Item = usize> {
        let next = |root: &usize| self.order.get(self.spans[*root].end).copied();
        std::iter::successors(self.order.first().copied(), next)
    }

    pub fn subtree(&self, node: usize) -> &[usize] {
        &self.order[self.spans[node].clone()]
    }

    pub fn depth(&self, node: usize) -> usize {
        self.depths[node]
    }

    /// The places of the node and of all below it, in [`Self::top_down`]. The node's own is the first.
    pub fn places(&self, node: usize) -> Range<usize> {
        self.spans[node].clone()
    }

    pub fn is_above(&self, upper: usize, lower: usize) -> bool {
        upper != lower && self.spans[upper].contains(&self.spans[lower].start)
    }

    /// Each cycle once, as its nodes from child to parent.
    pub fn cycles(&self) -> Vec<Vec<usize>> {
        let mut seen = vec![false; self.parents.len()];
        let mut cycles = Vec::new();
        for start in 0..self.parents.len() {
            let mut path = Vec::new();
            let mut next = Some(start);
            while let Some(node) = next
                && !seen[node]
            {
                seen[node] = true;
                path.push(node);
                next = self.parents[node];
            }
            if let Some(first) = path.iter().position(|node| Some(*node) == next) {
                cycles.push(path.split_off(first));
            }
        }
        cycles
    }
}
