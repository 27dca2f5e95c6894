//! Disjoint sets that can be joined.

/// The numbers below some count, in sets that only ever merge.
#[derive(Clone, Debug)]
pub struct Partition {
    parents: Vec<u32>,
}

impl Partition {
    /// Every number in a set of its own.
    pub fn new(count: usize) -> Self {
        let parents = (0..count as u32).collect();
        Self { parents }
    }

    /// The smallest number in the same set.
    #[inline]
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] as usize != member {
            self.parents[member] = self.parents[self.parents[member] as usize];
            member = self.parents[member] as usize;
        }
        member
    }

    /// Merges two sets. If they were apart, returns the root that stays and the one that goes.
    #[inline]
    pub fn join(&mut self, first: usize, second: usize) -> Option<(usize, usize)> {
        let (first, second) = (self.root(first), self.root(second));
        let (kept, gone) = (first.min(second), first.max(second));
        self.parents[gone] = kept as u32;
        (kept != gone).then_some((kept, gone))
    }
}
