//! Whether a network is in one piece, and which lines it cannot lose.

/// For each line, whether its loss cuts the network in two. The error is a bus that has no path to
/// the first. A line is `(source, target, susceptance)`, and one without susceptance joins nothing.
pub(in crate::power) fn bridges(
    buses: usize,
    lines: &[(usize, usize, f64)],
) -> Result<Vec<bool>, usize> {
    let mut neighbours = vec![Vec::new(); buses];
    for (line, &(source, target, _)) in lines.iter().enumerate().filter(|line| line.1.2 != 0.0) {
        neighbours[source].push((target, line));
        neighbours[target].push((source, line));
    }
    // Tarjan's depth-first search: a line is a bridge if nothing below it reaches further up.
    let (mut depths, mut highest) = (vec![usize::MAX; buses], vec![0; buses]);
    let (mut is_bridge, mut path) = (vec![false; lines.len()], vec![(0, usize::MAX)]);
    depths[0] = 0;
    while let Some(&(bus, entry)) = path.last() {
        match neighbours[bus].pop() {
            Some((_, line)) if line == entry => {}
            Some((next, line)) if depths[next] == usize::MAX => {
                (depths[next], highest[next]) = (path.len(), path.len());
                path.push((next, line));
            }
            Some((next, _)) => highest[bus] = highest[bus].min(depths[next]),
            None => {
                path.pop();
                if let Some(&(parent, _)) = path.last() {
                    is_bridge[entry] = highest[bus] == depths[bus];
                    highest[parent] = highest[parent].min(highest[bus]);
                }
            }
        }
    }
    (depths.iter().position(|&depth| depth == usize::MAX)).map_or(Ok(is_bridge), Err)
}
