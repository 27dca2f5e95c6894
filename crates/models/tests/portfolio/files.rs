//! CSV files as people save them, and as they get them wrong.

use levelcut_core::Settings;
use levelcut_models::portfolio::{Estimator, Files, InputError, Portfolio, Reading, Risk};

const ASSETS: &str = "asset,expected_return,specific_variance,lower,upper,holding,trade_cost,sector\n\
    A,0.085,0.04,,0.5,0.25,0.001,tech\nB,0.06,0.02,-inf,,0.75,0.002,energy\nC,0.04,0.01,-0.1,inf,,,tech\n";
const EXPOSURES: &str = "asset,market,size\nA,1.2,-0.5\nB,0.9,0.25\nC,0.4,0\n";
const FACTORS: &str = "factor,market,size\nmarket,0.03,0.002\nsize,0.002,0.01\n";
const GROUPS: &str = "group,lower,upper\ntech,,0.55\nsize,0.1,\n";
const DATES: [&str; 4] = ["2023-12-29", "2024-01-02", "2024-01-15", "2024-02-01"];
const PRICES: [&str; 4] = ["100,1250.5", "110,1000.4", "99,1100.44", "108.9,1100.44"];

pub fn read<const N: usize>(
    texts: [&str; N],
    files: impl Fn([std::path::PathBuf; N]) -> Files,
) -> Result<Reading, InputError> {
    let folder = tempfile::tempdir().unwrap();
    let paths = std::array::from_fn(|index| folder.path().join(format!("{index}.csv")));
    paths
        .iter()
        .zip(texts)
        .for_each(|(path, text)| std::fs::write(path, text).unwrap());
    files(paths).read()
}

fn factor_model(texts: [&str; 4]) -> Result<Reading, InputError> {
    read(texts, |[assets, exposures, factors, groups]| {
        Files::factors(assets, exposures, factors).with_groups(groups)
    })
}

fn prices(text: &str) -> Result<Reading, InputError> {
    read([text], |[path]| Files::prices(path, Estimator::Sample, 3.0))
}

fn price_table(dates: [&str; 4]) -> String {
    dates
        .iter()
        .zip(PRICES)
        .fold("date,A,B\n".to_owned(), |text, (date, prices)| {
            format!("{text}\"{date}\",{prices}\n")
        })
}

fn weights(portfolio: &Portfolio<'_>) -> Vec<f64> {
    portfolio
        .solve(&Settings::default().with_threads(1))
        .unwrap()
        .weights
}

/// The covariance of a portfolio, row by row, from the variances of weights that are held fixed.
pub fn covariance_of(portfolio: &Portfolio<'_>) -> Vec<f64> {
    let size = portfolio.assets();
    let variance = |first: usize, second: usize| {
        let mut weights = vec![0.0; size];
        weights[first] += 0.5;
        weights[second] += 0.5;
        let fixed = portfolio
            .clone()
            .with_weight_limits(weights.clone(), weights);
        let allocation = fixed.solve(&Settings::default().with_threads(1)).unwrap();
        allocation.figures.unwrap().variance
    };
    let entry = |(a, b)| 2.0 * variance(a, b) - 0.5 * (variance(a, a) + variance(b, b));
    Vec::from_iter((0..size * size).map(|place| entry((place / size, place % size))))
}

fn full_matrix(text: &str, repair: bool) -> Result<Reading, InputError> {
    let assets = "asset,expected_return\nA,0.1\nB,0.1\nC,0.1\n";
    read([assets, text], |[assets, matrix]| {
        Files::covariance(assets, matrix).with_repair_covariance(repair)
    })
}

#[track_caller]
fn assert_covariance(reading: &Reading, expected: [f64; 9]) {
    let found = covariance_of(&reading.portfolio);
    let is_near = |(found, expected): (&f64, f64)| (found - expected).abs() < 1e-9;
    assert!(found.iter().zip(expected).all(is_near), "{found:?}");
}

#[test]
fn one_triangle_or_a_larger_matrix_gives_the_same_covariance() {
    for (text, warning) in [
        (",A,B,C\nA,4,,\nB,1,5,\nC,-2,0,6\n", ""),
        ("Risk model\nof May\n,A,B,C\nA,4\nB,1,5\nC,-2,0,6\n", ""),
        (",C,A,B\nC,6,-2,0\nA,,4,1\nB,NA,,5\n", ""),
        (
            "one,two,value\nA,A,4\nA,B,1\nC,A,-2\nB,B,5\nB,C,0\nC,C,6\n",
            "",
        ),
        (
            ",A,B,C\nA,4,0,0\nB,1,5,0\nC,-2,0,6\n",
            "upper triangle is all zeros",
        ),
        (
            ",A,Z,B,C\nA,4\nZ,9,9\nB,1,9,5\nC,-2,9,0,6\n",
            "left out: `Z`",
        ),
    ] {
        let reading = full_matrix(text, false).unwrap_or_else(|error| panic!("{error}"));
        assert_covariance(&reading, [4.0, 1.0, -2.0, 1.0, 5.0, 0.0, -2.0, 0.0, 6.0]);
        let found = reading.warnings.concat();
        assert!(
            found.contains(warning) && found.is_empty() == warning.is_empty(),
            "{found}"
        );
    }
    let error = full_matrix(",A,B,C\nA,4\nB,1,5\nC,,0,6\n", false).unwrap_err();
    assert!(
        error.cause().contains("no covariance for `C` and `A`"),
        "{error}"
    );
}

/// Three variables cannot all have a correlation below −0.5 with each other.
#[test]
fn an_indefinite_matrix_is_repaired_on_request() {
    let text = ",A,B,C\nA,1\nB,-1.8,4\nC,-2.7,-5.4,9\n";
    let error = full_matrix(text, false).unwrap_err();
    assert!(error.cause().contains("--repair-covariance"), "{error}");
    let reading = full_matrix(text, true).unwrap();
    assert_covariance(
        &reading,
        [1.0, -1.0, -1.5, -1.0, 4.0, -3.0, -1.5, -3.0, 9.0],
    );
    assert!(reading.warnings[0].ends_with("from -0.900 to -0.500"));
}

#[test]
fn a_factor_model_may_cover_more_assets() {
    let plain = factor_model([ASSETS, EXPOSURES, FACTORS, GROUPS]).unwrap();
    let exposures = EXPOSURES.replace("B,", "Y,1,\nZ,2,2\nB,");
    let reading = factor_model([ASSETS, &exposures, FACTORS, GROUPS]).unwrap();
    assert_eq!(weights(&reading.portfolio), weights(&plain.portfolio));
    assert!(reading.warnings[0].ends_with("left out: `Y`, `Z`"));
}

#[test]
fn a_factor_model_without_specific_variances_gets_a_warning() {
    let assets = ASSETS.replace("specific_variance", "specific_risk");
    let reading = factor_model([&assets, EXPOSURES, FACTORS, GROUPS]).unwrap();
    assert!(reading.warnings[0].contains("no column `specific_variance`"));
}

#[test]
fn every_way_of_saving_gives_the_same_model() {
    let risk = Risk::factors(
        &[1.2, -0.5, 0.9, 0.25, 0.4, 0.0],
        &[0.03, 0.002, 0.002, 0.01],
        &[0.04, 0.02, 0.01],
    )
    .unwrap();
    let expected = Portfolio::new(&[0.085, 0.06, 0.04], risk)
        .with_weight_limits(&[0.0, f64::NEG_INFINITY, -0.1], &[0.5, 1.0, f64::INFINITY])
        .with_holdings(&[0.25, 0.75, 0.0])
        .with_trade_costs(&[0.001, 0.002, 0.0])
        .with_group("tech", [(0, 1.0), (2, 1.0)], f64::NEG_INFINITY, 0.55)
        .with_factor_limit(1, 0.1, f64::INFINITY);
    let ways: [fn(&str) -> String; 11] = [
        str::to_owned,
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")),
        |text| text.replace(',', ";").replace('.', ","),
        |text| format!("sep=;\n{}", text.replace(',', ";")),
        |text| text.replace(',', "\t"),
        |text| text.replace(',', " , "),
        |text| format!("Model of May\n\n{}", text.replace('\n', "\n,,\n")),
        |text| format!("Risk, as of May\n{text}"),
        |text| text.replace('\n', ",,\n").to_uppercase().replace('_', " "),
        |text| {
            text.replace("0.085", "8.5%")
                .replace("0.25", "25 %")
                .replace("-0.5", "(0.5)")
                .replace("-0.1", "−1E-1")
        },
        |text| {
            Vec::from_iter(text.lines().enumerate().map(|(row, line)| {
                if row == 0 {
                    format!(",{line}")
                } else {
                    format!("{row},{line}")
                }
            }))
            .join("\n")
        },
    ];
    for (way, save) in ways.iter().enumerate() {
        let texts = [ASSETS, EXPOSURES, FACTORS, GROUPS].map(save);
        let reading = factor_model(texts.each_ref().map(String::as_str))
            .unwrap_or_else(|error| panic!("{way}: {error}"));
        assert_eq!(weights(&reading.portfolio), weights(&expected), "{way}");
        assert!(reading.warnings.is_empty(), "{way}: {:?}", reading.warnings);
    }
    let shuffled = factor_model([
        ASSETS,
        "asset,market,size\nc,0.4,0\nA,1.2,-0.5\nB,0.9,0.25\n",
        ",Size,market\nmarket,0.002,0.03\nsize,0.01,0.002\n",
        GROUPS,
    ]);
    assert_eq!(weights(&shuffled.unwrap().portfolio), weights(&expected));
}

#[test]
fn faults_are_named_with_their_line() {
    for (file, from, to, line, text) in [
        (0, "B,0.06", "A,0.06", Some(3), "asset `A` appears twice"),
        (
            0,
            "B,0.06",
            "\n\nB,six",
            Some(5),
            "`six` in column `expected_return` is not a number",
        ),
        (0, "B,0.06", "B,", Some(3), "has no number"),
        (0, "B,0.06", "B,0,06", Some(3), "the header has 8 cells"),
        (0, "B,0.06", "B,\"0,06\"", Some(3), "has a decimal comma"),
        (0, "0.002", "-0.002", Some(3), "is negative"),
        (
            0,
            "expected_return",
            "mean",
            Some(1),
            "no column `expected_return`",
        ),
        (1, "B,", "D,", Some(3), "asset `D` is not in"),
        (1, "B,0.9,0.25\n", "", None, "no row for asset `B`"),
        (1, "0.9", "inf", Some(3), "is not finite"),
        (
            1,
            ",size",
            ",market",
            Some(1),
            "factor `market` appears twice",
        ),
        (2, "size,0.002", "size,0.003", None, "not symmetric"),
        (2, "0.002", "0.02", None, "not positive semidefinite"),
        (3, "tech", "banks", Some(2), "group `banks` is no factor"),
        (3, "upper", "max", Some(1), "column `max`"),
    ] {
        let mut texts = [ASSETS, EXPOSURES, FACTORS, GROUPS].map(str::to_owned);
        texts[file] = texts[file].replace(from, to);
        let error = factor_model(texts.each_ref().map(String::as_str)).unwrap_err();
        assert!(
            error.cause().contains(text) && error.file().unwrap().ends_with(&format!("{file}.csv")),
            "{error}"
        );
        assert_eq!(error.line(), line, "{error}");
    }
}

#[test]
fn a_misspelt_column_is_reported() {
    let reading = factor_model([
        &ASSETS.replace("trade_cost", "trade_costs"),
        EXPOSURES,
        FACTORS,
        GROUPS,
    ])
    .unwrap();
    assert!(reading.warnings[0].ends_with("not used: `trade_costs`"));
}

#[test]
fn remarks_and_other_forms_of_a_name_change_nothing() {
    let plain = factor_model([ASSETS, EXPOSURES, FACTORS, GROUPS]).unwrap();
    let assets = ASSETS
        .replace("B,", "\u{e9},")
        .replacen("tech", "Ｔech.", 1);
    let exposures = "asset,name,market,size\nA,Alpha,1.2,-0.5\ne\u{301},,0.9,0.25\nC,Gamma,0.4,0\n";
    let reading = factor_model([&assets, exposures, FACTORS, GROUPS]).unwrap();
    assert_eq!(weights(&reading.portfolio), weights(&plain.portfolio));
    assert!(reading.warnings[0].ends_with("not used: `name`"));
}

#[test]
fn dates_in_any_spelling_and_order_give_the_same_returns() {
    let check = |text: &str| {
        let reading = prices(text).unwrap_or_else(|error| panic!("{error}"));
        let means = reading.portfolio.expected_returns();
        assert!(
            (means[0] - 0.1).abs() < 1e-12 && (means[1] + 0.1).abs() < 1e-12,
            "{text}"
        );
        reading.warnings
    };
    for dates in [
        DATES,
        ["29.12.2023", "02.01.2024", "15.01.2024", "01.02.2024"],
        ["12/29/23", "1/2/24", "1/15/24", "2/1/24"],
        ["20231229", "20240102", "20240115", "20240201"],
        [
            "Dec 29, 2023",
            "Tue, January 2nd, 2024",
            "15-Jan-24",
            "1 Feb 2024",
        ],
        [
            "2024-01-02T09:30:00Z",
            "2024-01-02 11:00 AM",
            "2024-01-02 1:00 PM",
            "2024-01-02 16:00:00-05:00",
        ],
        ["45289", "45293", "45306", "45323"],
        ["2023-11", "2023-12", "2024-01", "2024-02"],
    ] {
        let text = price_table(dates);
        let lines: Vec<&str> = text.lines().collect();
        for order in [[0, 1, 2, 3, 4], [0, 4, 3, 2, 1], [0, 3, 1, 4, 2]] {
            assert!(check(&order.map(|line| lines[line]).join("\n")).is_empty());
        }
    }
    check(&price_table(DATES).replace("1250.5", "\"$1,250.50\""));
    check(
        &price_table(DATES)
            .replace(',', ";")
            .replace('.', ",")
            .replace("1250", "1.250"),
    );
    assert!(
        check(&format!("{}2024-01-03,,7\n", price_table(DATES)))[0]
            .contains("1 of 5 dates were dropped")
    );
    assert!(
        check(&price_table([
            "01/02/2024",
            "05/02/2024",
            "01/03/2024",
            "02/03/2024"
        ]))[0]
            .contains("day first")
    );
}

#[test]
fn doubtful_prices_are_refused() {
    for (text, cause) in [
        (
            price_table(["05/02/2024", "01/02/2024", "01/03/2024", "02/01/2024"]),
            "may be day first or month first",
        ),
        (
            price_table(DATES).replace("01-15", "01-02"),
            "appears twice",
        ),
        (
            price_table(DATES).replace("01-15", "02-30"),
            "is not a date",
        ),
        (
            price_table(DATES).replace(",99,", ",0,"),
            "`0` in column `A` is not a positive price",
        ),
        (price_table(DATES).replace("1100.44", ""), "needs 3 dates"),
        (
            "date;A\n1;1,250\n2;1,300\n3;1,275\n".to_owned(),
            "thousands separator",
        ),
        (String::new(), "empty"),
    ] {
        let error = prices(&text).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
}
