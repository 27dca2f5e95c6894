use levelcut_formats::{Clue, Model, Structure};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::INF;

const BLOCKS: usize = 12;
const COLUMNS: usize = 60;
const ROWS: usize = 80;

/// A row: its name, whether it is an equation, its columns and the block that it was made for.
type Row = (String, bool, Vec<usize>, Option<usize>);

/// Blocks of short equations, with a chain through each that holds it together.
fn block_rows(random: &mut ChaCha8Rng) -> Vec<Row> {
    let row = |index: usize| {
        let (block, step) = (index / ROWS, index % ROWS);
        let own = [step, step + 1, random.random_range(0..COLUMNS)];
        let columns = own.map(|column| block * COLUMNS + column % COLUMNS);
        (format!("r{index}"), true, columns.to_vec(), Some(block))
    };
    (0..BLOCKS * ROWS).map(row).collect()
}

/// Shuffles rows and columns, detects, and checks that exactly the planted blocks are found.
fn clue(mut rows: Vec<Row>, random: &mut ChaCha8Rng) -> Clue {
    let mut model = Model::builder();
    let count = rows.iter().flat_map(|row| &row.2).max().unwrap() + 1;
    let mut places = Vec::from_iter((0..count).map(|_| model.add_column(1.0, 0.0, 1.0)));
    places.shuffle(random);
    rows.shuffle(random);
    for (_, is_equation, columns, _) in &rows {
        let entries = columns.iter().map(|&column| (places[column], 1.0));
        model.add_row(if *is_equation { 1.0 } else { -INF }, 1.0, entries);
    }
    model.set_row_names(rows.iter().map(|row| &row.0));
    let found = Structure::detect(&model.build().unwrap()).unwrap();
    let pair = |(index, row): (usize, &Row)| (row.3, found.decomposition.row_block(index));
    let mut pairs = Vec::from_iter(rows.iter().enumerate().map(pair));
    pairs.sort_unstable();
    pairs.dedup();
    pairs.retain(|pair| *pair != (None, None));
    assert_eq!(
        (pairs.len(), found.decomposition.blocks()),
        (BLOCKS, BLOCKS),
        "{pairs:?}"
    );
    found.clue
}

/// The clue that finds blocks tied in a ring by rows over `length` neighbours.
fn clue_with_links(family: &str, is_equation: bool, length: usize) -> Clue {
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    let mut rows = block_rows(random);
    for link in 0..BLOCKS {
        let blocks = (link..link + length).map(|block| block % BLOCKS);
        let columns = blocks.map(|block| block * COLUMNS + random.random_range(0..COLUMNS));
        rows.push((
            format!("{family}{}", rows.len()),
            is_equation,
            columns.collect(),
            None,
        ));
    }
    clue(rows, random)
}

#[test]
fn each_clue_finds_the_coupling_rows_that_the_earlier_ones_miss() {
    assert_eq!(clue_with_links("r", true, BLOCKS), Clue::DenseRows);
    assert_eq!(clue_with_links("r", false, 2), Clue::RowSenses);
    assert_eq!(clue_with_links("link", true, 2), Clue::RowNames);
    assert_eq!(clue_with_links("r", true, 2), Clue::Partitioning);
}

#[test]
fn the_first_stage_of_a_stochastic_program_is_shared() {
    let random = &mut ChaCha8Rng::seed_from_u64(3);
    let mut rows = block_rows(random);
    let first_stage = [BLOCKS * COLUMNS, BLOCKS * COLUMNS + 1];
    for (index, row) in rows.iter_mut().enumerate().step_by(5) {
        row.2.push(first_stage[index % 2]);
    }
    rows.push(("budget".to_owned(), true, first_stage.to_vec(), None));
    assert_eq!(clue(rows, random), Clue::DenseColumns);
}

#[test]
fn bin_packing_is_split_although_half_of_the_rows_couple() {
    let mut model = Model::builder();
    let items = Vec::from_iter((0..20).map(|_| model.add_row(1.0, 1.0, [])));
    for _ in 0..20 {
        let is_open = model.add_column(1.0, 0.0, 1.0);
        let bin = model.add_row(-INF, 0.0, [(is_open, -10.0)]);
        for &item in &items {
            let column = model.add_column(0.0, 0.0, 1.0);
            model.add_entry(item, column, 1.0);
            model.add_entry(bin, column, 3.0);
        }
    }
    let found = Structure::detect(&model.build().unwrap()).unwrap();
    let coupling = Vec::from_iter(found.decomposition.coupling_rows());
    assert_eq!(found.decomposition.blocks(), 20);
    assert!(coupling == items || coupling == Vec::from_iter(20..40));
}

#[test]
fn a_model_without_structure_stays_whole() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let mut model = Model::builder();
    (0..3000).for_each(|_| _ = model.add_column(1.0, 0.0, 1.0));
    for _ in 0..2000 {
        model.add_row(
            1.0,
            2.0,
            [(); 8].map(|()| (random.random_range(0..3000), 1.0)),
        );
    }
    let found = Structure::detect(&model.build().unwrap());
    assert!(!found.is_some_and(|found| found.is_useful()));
}

/// The commodities of four multicommodity flows of Kennington's, whose sizes are published.
#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_commodities_are_found() {
    for (name, commodities) in [
        ("ken-07", 49),
        ("ken-11", 121),
        ("pds-02", 11),
        ("pds-06", 11),
    ] {
        let model = Model::read(crate::data_folder().join(format!("network/{name}.mps.bz2")));
        let found = Structure::detect(&model.unwrap()).unwrap();
        assert_eq!(found.decomposition.blocks(), commodities, "{name}");
    }
}

/// The checker beside the data folder writes the model; its first 96 rows are demand and reserve.
#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_units_are_found_in_any_order() {
    let (data, folder) = (crate::data_folder(), tempfile::tempdir().unwrap());
    let mut export = crate::python();
    export.arg(data.join("../check/power.py")).arg("export");
    export.arg(data.join("power/rts_gmlc/2020-01-27.json"));
    assert!(
        export
            .arg(folder.path().join("rts"))
            .status()
            .unwrap()
            .success()
    );
    let model = Model::read(folder.path().join("rts.mps")).unwrap();

    let (mut shuffled, mut random) = (Model::builder(), ChaCha8Rng::seed_from_u64(5));
    let mut rows = Vec::from_iter(model.rows().iter().map(|_| shuffled.add_row(0.0, 1.0, [])));
    let mut columns =
        Vec::from_iter((model.columns().iter()).map(|_| shuffled.add_column(1.0, 0.0, 1.0)));
    rows.shuffle(&mut random);
    columns.shuffle(&mut random);
    (model.matrix().entries())
        .for_each(|(i, j, value)| shuffled.add_entry(rows[i], columns[j], value));
    let mut coupling = rows[..96].to_vec();
    coupling.sort_unstable();

    for (model, coupling) in [
        (model, (0..96).collect()),
        (shuffled.build().unwrap(), coupling),
    ] {
        let found = Structure::fastest(&model).unwrap().decomposition;
        assert_eq!(found.blocks(), 73);
        assert!(found.coupling_rows().eq(coupling));
    }
}
