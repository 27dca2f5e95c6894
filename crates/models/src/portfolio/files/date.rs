//! Dates in any common spelling.

use std::ops::RangeInclusive;

use jiff::civil::Date;

/// The starts of the months' names in English, and where they differ in German, French, Spanish,
/// Italian and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "mrt", "maa"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
/// Two-digit years from this one on are in the 1900s, as in POSIX.
const PIVOT: u32 = 69;
/// The years in which a bare number such as `1999` or `199901` is taken for a date.
const YEARS: RangeInclusive<u32> = 1800..=2200;
/// The numbers that spreadsheets give to the days from 1927 to 2119.
const DAY_NUMBERS: RangeInclusive<u32> = 10_000..=80_000;
/// The Unix times from 1973 on.
const UNIX_TIMES: RangeInclusive<u32> = 100_000_000..=u32::MAX;
const SECONDS_A_DAY: f64 = 86_400.0;

/// Year, month, day and second of the day. A bare number is a day in month 0 of year 0.
pub(super) type Moment = [u32; 4];

/// Where the year, the month and the day stand among three numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Order([usize; 3]);

impl Order {
    pub(super) const ALL: [Self; 3] = [Self([0, 1, 2]), Self([2, 1, 0]), Self([2, 0, 1])];

    pub(super) fn name(self) -> &'static str {
        match self.0 {
            [0, ..] => "year first",
            [_, 1, _] => "day first",
            _ => "month first",
        }
    }

    /// The moment that `text` names. The order counts only where the text leaves it open.
    pub(super) fn read(self, text: &str) -> Option<Moment> {
        let text = text.to_lowercase();
        let (date, second) = split_time(&text)?;
        let mut numbers: Vec<&str> = date
            .split(|letter: char| !letter.is_ascii_digit())
            .filter(|part| !part.is_empty())
            .collect();
        let words = date.split(|letter: char| !letter.is_alphabetic());
        let month_of = |word: &str| {
            MONTHS
                .iter()
                .position(|names| names.iter().any(|name| word.starts_with(name)))
        };
        let named = words
            .filter_map(month_of)
            .next_back()
            .map(|month| (month + 1).to_string());
        let is_numeric = !date.contains(char::is_alphabetic);
        if let ([packed], true) = (&numbers[..], is_numeric) {
            match packed.len() {
                8 => numbers = vec![&packed[..4], &packed[4..6], &packed[6..]],
                // A count of periods, a year, or a spreadsheet's day number.
                _ => return Some([0, 0, packed.parse().ok()?, second]),
            }
        }
        let [year, month, day] = match (&numbers[..], named.as_deref()) {
            (&[year, day], Some(month)) if year.len() == 4 => [year, month, day],
            (&[day, year], Some(month)) => [year, month, day],
            (&[year], Some(month)) => [year, month, "1"],
            (&[year, month], None) | (&[month, year], None)
                if year.len() == 4 && month.len() <= 2 && is_numeric =>
            {
                [year, month, "1"]
            }
            (&[year, month, day], None) if year.len() == 4 => [year, month, day],
            (&[_, _, _], None) => self.0.map(|place| numbers[place]),
            _ => return None,
        };
        let year = match (year.len(), year.parse().ok()?) {
            (4, year) => year,
            (2, year @ PIVOT..) => 1900 + year,
            (2, year) => 2000 + year,
            _ => return None,
        };
        let (month, day) = (month.parse().ok()?, day.parse().ok()?);
        calendar(year, month, day).map(|_| [year, month, day, second])
    }
}

fn calendar(year: u32, month: u32, day: u32) -> Option<Date> {
    let (year, month, day) = (year.try_into(), month.try_into(), day.try_into());
    Date::new(year.ok()?, month.ok()?, day.ok()?).ok()
}

/// The first day of a month that is written like `199901`.
fn packed_month(number: u32) -> Option<Date> {
    calendar(number / 100, number % 100, 1).filter(|_| YEARS.contains(&(number / 100)))
}

/// Whether `text` names a day or a month in some spelling, and is no mere count.
pub(super) fn is_calendar_date(text: &str) -> bool {
    Order::ALL.iter().any(|order| match order.read(text) {
        Some([0, 0, number, _]) => packed_month(number).is_some() || DAY_NUMBERS.contains(&number),
        Some([year, ..]) => YEARS.contains(&year),
        None => false,
    })
}

/// The moments in days from a common origin, unless they only count periods.
pub(super) fn days(moments: &[Moment]) -> Option<Vec<f64>> {
    let since = |date: Date| date.duration_since(Date::ZERO).as_secs() as f64 / SECONDS_A_DAY;
    let all = |read: &dyn Fn(Moment) -> Option<f64>| -> Option<Vec<f64>> {
        let day = |&moment: &Moment| Some(read(moment)? + f64::from(moment[3]) / SECONDS_A_DAY);
        moments.iter().map(day).collect()
    };
    let within =
        |range: &RangeInclusive<u32>, number: u32| Some(number).filter(|_| range.contains(&number));
    all(&|[year, month, day, _]| calendar(year, month, day).map(since))
        .or_else(|| all(&|[_, _, number, _]| packed_month(number).map(since)))
        .or_else(|| all(&|[_, _, number, _]| calendar(within(&YEARS, number)?, 1, 1).map(since)))
        .or_else(|| all(&|[_, _, number, _]| within(&DAY_NUMBERS, number).map(f64::from)))
        .or_else(|| {
            all(&|[_, _, number, _]| Some(f64::from(within(&UNIX_TIMES, number)?) / SECONDS_A_DAY))
        })
}

/// The text before a time of day, and that time in seconds. A time zone is ignored.
fn split_time(text: &str) -> Option<(&str, u32)> {
    let Some((before, after)) = text.split_once(':') else {
        return Some((text, 0));
    };
    let date = before.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let mut hour: u32 = before[date.len()..]
        .parse()
        .ok()
        .filter(|&hour| hour <= 24)?;
    if after.contains("am") || after.contains("pm") {
        hour = hour % 12 + if after.contains("pm") { 12 } else { 0 };
    }
    let two_digits = |start: usize| after.get(start..start + 2)?.parse::<u32>().ok();
    let second = two_digits(3)
        .filter(|_| after.get(2..3) == Some(":"))
        .unwrap_or(0);
    Some((
        date.strip_suffix('t').unwrap_or(date),
        3600 * hour + 60 * two_digits(0)? + second,
    ))
}
