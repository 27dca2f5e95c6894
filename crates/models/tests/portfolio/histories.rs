//! Prices and returns in the layouts of their vendors.

use std::io::{Cursor, Write};
use std::path::PathBuf;

use levelcut_models::portfolio::{Estimator, Files, Gaps, InputError, Reading};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::files::{covariance_of, read};

const DATES: [&str; 4] = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"];
/// The returns are 1%, −1% and 3% for `AAA`, and −2%, 0 and 5% for `LOW`.
const PRICES: [[f64; 2]; 4] = [
    [100.0, 50.0],
    [101.0, 49.0],
    [99.99, 49.0],
    [102.9897, 51.45],
];
const MEANS: [f64; 2] = [0.01, 0.01];
const COVARIANCE: [f64; 4] = [4e-4, 5e-4, 5e-4, 13e-4];

fn prices(path: PathBuf) -> Files {
    Files::prices(path, Estimator::Sample, 1.0)
}

fn returns(path: PathBuf) -> Files {
    Files::returns(path, Estimator::Sample, 1.0)
}

fn read_one(text: &str, files: impl Fn(PathBuf) -> Files) -> Result<Reading, InputError> {
    read([text], |[path]| files(path))
}

/// The header, and for each date the `row` with its date and prices in place of the braces.
fn table(header: &str, row: &str) -> String {
    let line = |(date, [a, b]): (&str, [f64; 2])| {
        let row = row.replace("{d}", date).replace("{a}", &a.to_string());
        row.replace("{b}", &b.to_string()) + "\n"
    };
    format!("{header}\n") + &String::from_iter(DATES.into_iter().zip(PRICES).map(line))
}

#[track_caller]
fn assert_estimates(reading: &Reading, means: &[f64], covariance: &[f64]) {
    let portfolio = &reading.portfolio;
    let found = [portfolio.expected_returns(), &covariance_of(portfolio)].concat();
    let expected = [means, covariance].concat();
    let is_near = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-8;
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(is_near),
        "{found:?}, not {expected:?}"
    );
}

#[track_caller]
fn assert_sample(reading: Result<Reading, InputError>) -> Vec<String> {
    let reading = reading.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(reading.portfolio.asset_names(), ["AAA", "LOW"]);
    assert_estimates(&reading, &MEANS, &COVARIANCE);
    reading.warnings
}

#[test]
fn every_layout_of_prices_gives_the_same_estimates() {
    let by_field = "Price,Close,Close,Volume,Volume\nTicker,AAA,LOW,AAA,LOW";
    for (header, row) in [
        ("Date,AAA,LOW", "{d},{a},{b}"),
        (&format!("{by_field}\nDate,,,,"), "{d},{a},{b},0,7"),
        (by_field, "{d} 00:00:00-05:00,{a},{b},0,7"),
        (
            ",Close,,Adj Close,\n,AAA,LOW,AAA,LOW\nDate",
            "{d},1,1,{a},{b}",
        ),
        (
            "Ticker,AAA,AAA,LOW,LOW\nPrice,Open,Close,Open,Close\nDate,,,,",
            "{d},1,{a},1,{b}",
        ),
        ("Date,AAA,LOW\n,USD,EUR", "{d},{a},{b}"),
        ("Date,Close,Close\n,AAA,LOW", "{d},{a},{b}"),
        (
            "Date,AAA.Open,AAA.Adjusted,LOW.Low,LOW.Adjusted",
            "{d},1,{a},1,{b}",
        ),
        (
            "Date,Close_AAA,Close_LOW,Low_AAA,Low_LOW",
            "{d},{a},{b},1,1",
        ),
        ("Date,Ticker,Close", "{d},AAA,{a}\n{d},LOW,{b}"),
        ("Date,Ticker,Close", "{d},AAA,{a}\n,LOW,{b}"),
        ("firm;day;quote", "AAA;{d};{a}\nLOW;{d};{b}"),
        (
            ",symbol,timestamp,open,close,adj_close,volume",
            "0,AAA,{d},1,1,{a},0\n1,LOW,{d} 00:00,1,1,{b},0",
        ),
    ] {
        let warnings = assert_sample(read_one(&table(header, row), prices));
        assert!(warnings.is_empty(), "{header}: {warnings:?}");
    }
    let day_numbers = table(by_field, "{d},{a},{b},0,7").replace("2024-01-0", "4529");
    assert_sample(read_one(&day_numbers, prices));
    let long = table("Date,Ticker,Close", "{d},AAA,{a}\n{d},LOW,{b}");
    assert_sample(read_one(&long.replace("04,AAA", "04,aaa"), prices));
}

#[test]
fn further_tickers_are_left_out() {
    for history in [
        table("Date,LOW,ZZZ,AAA", "{d},{b},0,{a}"),
        table("Date,Ticker,Close", "{d},ZZZ,0\n{d},LOW,{b}\n{d},AAA,{a}"),
    ] {
        let texts = [&history, "asset,upper\nAAA,1\nLOW,1\n"];
        let reading = read(texts, |[path, assets]| prices(path).with_assets(assets));
        assert!(assert_sample(reading)[0].ends_with("left out: `ZZZ`"));
    }
}

#[test]
fn the_fields_of_one_ticker_are_no_assets() {
    for (header, row) in [
        ("Date,Open,High,Low,Close,Volume", "{d},1,2,1,{a},0"),
        ("Date,Close/Last,Volume", "{d},{a},7"),
        ("Date,AAA.Open,AAA.Close", "{d},1,{a}"),
        ("Price,Close,High\nTicker,AAA,AAA\nDate,,", "{d},{a},{b}"),
        ("Date,Symbol,Open,Close", "{d},AAA,1,{a}"),
    ] {
        let error = read_one(&table(header, row), prices).unwrap_err();
        assert!(error.cause().contains("fields of one ticker"), "{error}");
    }
    assert!(read_one(&table("Date,LOW,OPEN", "{d},{a},{b}"), prices).is_ok());
}

#[test]
fn returns_read_as_fractions_or_percent() {
    let fractions = "Date,AAA,LOW\n2024-01-02,,\n2024-01-03,0.01,-0.02\n\
        2024-01-04,-0.01,0\n2024-01-05,0.03,0.05\n";
    let signs = "Date,AAA,LOW\n1,1%,-2%\n2,-1%,0%\n3,3%,5%\n";
    let long = "date,ticker,price,ret\n1,AAA,9,0.01\n2,AAA,9,-0.01\n3,AAA,9,0.03\n\
        1,LOW,9,-0.02\n2,LOW,9,0\n3,LOW,9,0.05\n";
    for text in [fractions, signs, long] {
        assert!(assert_sample(read_one(text, returns)).is_empty());
    }
    let bare = signs.replace('%', "");
    assert!(assert_sample(read_one(&bare, returns))[0].contains("read as percent"));
    let told = |percent| move |path| returns(path).with_returns_in_percent(percent);
    assert!(assert_sample(read_one(&bare, told(true))).is_empty());
    assert!(assert_sample(read_one(signs, told(true))).is_empty());
    let error = read_one(&bare, told(false)).unwrap_err();
    assert_eq!(error.line(), Some(2), "{error}");
    let mistaken = read_one(&table("Date,AAA,LOW", "{d},{a},{b}"), returns).unwrap();
    assert!(mistaken.warnings.concat().contains("suggests prices"));
}

#[test]
fn the_first_of_several_titled_tables_is_read() {
    let text = "This file is made up, in the layout of Ken French's, for a test.\n\
        It has one, two, or three tables.\n\nMissing data are indicated by -99.99 or -999.\n\n\
        \x20 Value Weighted Returns -- Monthly\n,AAA  ,LOW\n199910,   4.00, -99.99\n\
        199911,   1.00,  -2.00\n199912,  -1.00,   0.00\n200001,   3.00,   5.00\n\n\
        \x20 Returns -- Annual\n,AAA  ,LOW\n  1999,  20.00,  30.00\n\nCopyright 2000 Nobody\n";
    let warnings = assert_sample(read_one(text, returns));
    assert!(warnings[0].contains("line 13: the table ends before `Returns -- Annual`"));
    let daily = read_one(text, |path| Files::returns(path, Estimator::Sample, 252.0));
    assert!(daily.unwrap().warnings[1].ends_with("--periods-per-year 12"));
}

#[test]
fn a_fault_among_the_dates_is_named_with_its_line() {
    let long = table("Date,Ticker,Close", "{d},AAA,{a}\n{d},LOW,{b}");
    let wide = table("Date,AAA,LOW", "{d},{a},{b}");
    for (text, line, cause) in [
        (long.replace("03,LOW", "02,LOW"), 5, "appears twice on"),
        (
            long.replace("Close", "Bid,Ask")
                .replace("AAA", "AAA,1")
                .replace("LOW", "LOW,1"),
            1,
            "not clear which",
        ),
        (wide.replace("2024-01-04", "oops\n2024-01-04"), 4, "`oops`"),
        (wide.replace("01-02", "02-30"), 2, "is not a date"),
    ] {
        let error = read_one(&text, prices).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
        assert_eq!(error.line(), Some(line), "{error}");
    }
}

#[test]
fn dates_that_are_not_daily_get_a_warning() {
    for (dates, periods) in [
        (["2024-01-05", "2024-01-12", "2024-01-19"], Some("52")),
        (["31.01.2024", "29.02.2024", "31.03.2024"], Some("12")),
        (["45322", "45351", "45382"], Some("12")),
        (["2021", "2022", "2023"], Some("1")),
        (["2024-01-04", "2024-01-05", "2024-01-08"], None),
        (["1", "2", "3"], None),
    ] {
        let [a, b, c] = dates;
        let text = format!("Date,A\n{a},10\n{b},11\n{c},9\n");
        let daily = read_one(&text, |path| Files::prices(path, Estimator::Sample, 252.0));
        let warnings = daily.unwrap().warnings;
        let found = warnings.first().and_then(|text| text.rsplit(' ').next());
        assert_eq!(found, periods, "{dates:?}");
        assert!(read_one(&text, prices).unwrap().warnings.is_empty());
    }
}

/// `OLD` has the returns 2%, −4%, 1%, −1% and 3%, and `NEW` has −2%, 0 and 5% on the last three.
#[test]
fn a_late_listing_costs_the_other_assets_no_dates() {
    let text = "Date,OLD,NEW\n1,100,\n2,102,\n3,97.92,50\n4,98.8992,49\n\
        5,97.910208,49\n6,100.84751424,51.45\n";
    let dropped = read_one(text, prices).unwrap();
    assert_estimates(&dropped, &MEANS, &COVARIANCE);
    assert!(dropped.warnings[0].contains("--gaps pairwise"));
    let kept = read_one(text, |path| prices(path).with_gaps(Gaps::Pairwise)).unwrap();
    assert_estimates(&kept, &[0.002, 0.01], &[7.7e-4, 5e-4, 5e-4, 13e-4]);
    assert!(kept.warnings[0].contains("asset `NEW` has 3 of 5"));
}

/// A workbook with these sheets of comma-separated cells, each from the cell `B3` on. A cell such
/// as `@45293` is that day number in the format of a date.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: String| {
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut list, mut links) = (String::new(), String::new());
    for (id, (name, text)) in (1..).zip(sheets) {
        list += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{id}" Type="{kinds}/worksheet" Target="worksheets/{id}.xml"/>"#
        );
        let mut rows = String::new();
        for (row, line) in (3..).zip(text.lines()) {
            rows += &format!(r#"<row r="{row}">"#);
            for (column, cell) in ('B'..).zip(line.split(',')) {
                let content = match cell.strip_prefix('@') {
                    Some(day) => format!(r#"s="1"><v>{day}</v>"#),
                    None if cell.parse::<f64>().is_ok() => format!("><v>{cell}</v>"),
                    None => format!(r#"t="inlineStr"><is><t>{cell}</t></is>"#),
                };
                rows += &format!(r#"<c r="{column}{row}" {content}</c>"#);
            }
            rows += "</row>";
        }
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        add(&format!("xl/worksheets/{id}.xml"), sheet);
    }
    let book = format!(r#"<workbook xmlns:r="{kinds}"><sheets>{list}</sheets></workbook>"#);
    add("xl/workbook.xml", book);
    add(
        "xl/_rels/workbook.xml.rels",
        format!("<Relationships>{links}</Relationships>"),
    );
    let root =
        format!(r#"<Relationship Id="r" Type="{kinds}/officeDocument" Target="xl/workbook.xml"/>"#);
    add(
        "_rels/.rels",
        format!("<Relationships>{root}</Relationships>"),
    );
    let styles = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#;
    add(
        "xl/styles.xml",
        format!("<styleSheet>{styles}</styleSheet>"),
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_reads_like_its_text() {
    let folder = tempfile::tempdir().unwrap();
    let open = |bytes: &[u8], sheet: &str| {
        std::fs::write(folder.path().join("book.xlsx"), bytes).unwrap();
        prices(folder.path().join(format!("book.xlsx{sheet}"))).read()
    };
    let sheet = table("Closing prices\nDate,AAA,LOW", "{d},{a},{b}").replace("2024-01-0", "@4529");
    assert!(
        assert_sample(open(
            &workbook(&[("A", "Read me\nSource,Nobody"), ("B", &sheet)]),
            ""
        ))
        .is_empty()
    );
    let named = workbook(&[("Notes", "x,y\n1,2"), ("Prices", &sheet)]);
    assert!(assert_sample(open(&named, "")).is_empty());
    let two = workbook(&[("May", &sheet), ("June", &sheet.replace("101", "many"))]);
    assert!(assert_sample(open(&two, ""))[0].contains("only this one was read"));
    let error = open(&two, "#june").unwrap_err();
    assert!(
        error.to_string().contains("book.xlsx#June, line 6: `many`"),
        "{error}"
    );
    assert!(
        open(&two, "#July")
            .unwrap_err()
            .cause()
            .contains("no sheet `July`")
    );
    assert!(
        open(&two[..two.len() / 2], "")
            .unwrap_err()
            .cause()
            .contains("damaged")
    );
}
