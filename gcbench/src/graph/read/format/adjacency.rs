//! Tables of numbers in which a row is a cell and not an edge: METIS graphs and adjacency matrices.

use std::collections::HashSet;

use super::Start;

const OVERRIDE: &str = "if it is an edge list after all, pass --columns 1,2";
/// No edge list has this many columns of numbers.
const WIDE: usize = 16;

pub fn refusal(start: &Start<'_>) -> Option<String> {
    metis(start).or_else(|| matrix(start))
}

/// The first line gives the cells, the edges and which weights there are. Each later one lists a
/// cell's neighbours, from 1, and each of those lists the cell in turn.
fn metis(start: &Start<'_>) -> Option<String> {
    let lines =
        start.lines.iter().filter(|line| !line.starts_with('%')).skip_while(|line| line.is_empty());
    let numbers = |line: &&str| {
        line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>()
    };
    let rows: Vec<Vec<usize>> = lines.map(numbers).collect::<Option<_>>()?;
    let (&[cells, edges, ref flags @ ..], rows) =
        rows.split_first().map(|(head, rows)| (&head[..], rows))?
    else {
        return None;
    };
    let (kind, weights) = (*flags.first().unwrap_or(&0), *flags.get(1).unwrap_or(&1));
    if flags.len() > 2 || weights > 1000 || ![0, 1, 10, 11, 100, 101, 110, 111].contains(&kind) {
        return None;
    }
    let (skip, step) = (kind / 100 + kind / 10 % 10 * weights, 1 + kind % 10);
    let lists = Vec::from_iter(
        rows.iter().map(|row| Vec::from_iter(row.iter().copied().skip(skip).step_by(step))),
    );
    let mut mutual = 0;
    for (cell, list) in (1..).zip(&lists) {
        for &other in list {
            let back = lists.get(other.checked_sub(1)?).map(|back| back.contains(&cell));
            if cell > cells || other > cells || other == cell || back == Some(false) {
                return None;
            }
            mutual += usize::from(back.is_some());
        }
    }
    let is_metis = if start.is_whole_file {
        mutual > 0 && Some(mutual) == edges.checked_mul(2)
    } else {
        mutual > 0 || lists.iter().any(|list| list.len() > 3)
    };
    is_metis.then(|| {
        format!(
            "this is a METIS graph, an adjacency list that gcbench does not read; {OVERRIDE}, or \
             else convert it with: tr -d '\\r' < FILE | awk '/^%/ || (!n && !NF) {{ next }} \
             !n++ {{ print \"# gcbench: cells\", $1; next }} \
             {{ for (i = {}; i <= NF; i += {step}) print n-2, $i-1 }}' > edges.txt",
            skip + 1
        )
    })
}

fn matrix(start: &Start<'_>) -> Option<String> {
    let last = start.rows().last()?;
    let separator = [',', ';'].into_iter().find(|&separator| last.contains(separator));
    let split = |line: &'_ str| -> Vec<String> {
        let fields = line.split(|letter: char| {
            separator.map_or(letter.is_whitespace(), |separator| letter == separator)
        });
        fields
            .map(|field| field.trim().trim_matches('"').to_owned())
            .filter(|field| !field.is_empty())
            .collect()
    };
    let rows = Vec::from_iter(start.rows().map(split));
    let (titles, below) = rows.split_first()?;
    let width = below.first().map_or(0, Vec::len).checked_sub(1).filter(|_| below.len() > 1);
    // The first row may name the cells, and then each later row may start with its own name.
    let names = width.and_then(|width| titles.get(titles.len().checked_sub(width)?..));
    let has_labels = names.is_some_and(|names| {
        names.len() > 1
            && HashSet::<&String>::from_iter(names).len() == names.len()
            && below.len() <= names.len()
            && below.iter().zip(names).all(|(row, name)| row.first() == Some(name))
    });
    // pandas numbers the columns from 0.
    let are_numbered =
        titles.len() > 2 && (0..).zip(titles).all(|(at, title): (u32, _)| *title == at.to_string());
    let has_titles = has_labels
        || (are_numbered && (below.len() == titles.len() || !start.is_whole_file))
        || titles.iter().any(|title| title.parse::<f64>().is_err());
    let values = |row: &Vec<String>| {
        row[usize::from(has_labels)..]
            .iter()
            .map(|field| field.parse().ok())
            .collect::<Option<Vec<f64>>>()
    };
    let grid: Vec<Vec<f64>> =
        rows[usize::from(has_titles)..].iter().map(values).collect::<Option<_>>()?;

    let size = grid.first()?.len();
    if size < 3 - usize::from(has_labels) || grid.iter().any(|row| row.len() != size) {
        return None;
    }
    let fields = separator.map_or(String::new(), |it| format!(" -F'{it}'"));
    let is_binary = grid.iter().flatten().all(|&value| value == 0.0 || value == 1.0);
    if grid.len() <= 2
        && size >= WIDE / 2
        && grid.iter().flatten().filter(|&&value| value == 0.0).count() * 2 < size
    {
        return Some(format!(
            "this looks like a row of sources above a row of targets; {OVERRIDE}, or else convert it \
             with: tr -d '\\r' < FILE | awk{fields} '/^[#%]/ || !NF {{ next }} {{ for (i = 1; i <= NF; i++) \
             if (n) print s[i], $i; else s[i] = $i; n++ }}' > edges.txt"
        ));
    }
    let is_matrix = if grid.len() == size {
        let is_symmetric = (0..size).all(|i| (0..i).all(|j| grid[i][j] == grid[j][i]));
        has_labels
            || size >= WIDE
            || (size > 3 || !has_titles || are_numbered)
                && (is_binary || is_symmetric || (0..size).all(|i| grid[i][i] == 0.0))
    } else {
        (!start.is_whole_file && size >= WIDE && grid.len() < size)
            || (is_binary && size > 3 && grid.len() > 2)
    };
    is_matrix.then(|| {
        let (first_row, first) = (usize::from(has_titles), 1 + usize::from(has_labels));
        let is_square = grid.len() == size || !start.is_whole_file;
        // The rows and the columns of an oblong matrix are different cells.
        let (cells, offset) = if is_square { (size, 0) } else { (size + grid.len(), grid.len()) };
        format!(
            "this is an adjacency matrix, which gcbench does not read; {OVERRIDE}, or else convert \
             it with: tr -d '\\r\"' < FILE | awk{fields} 'BEGIN {{ print \"# gcbench: cells {cells}\" }} \
             /^[#%]/ || !NF || n++ < {first_row} {{ next }} \
             {{ for (i = {first}; i <= NF; i++) if ($i + 0) print n-{}, i-{first}+{offset} }}' > edges.txt",
            first_row + 1
        )
    })
}
