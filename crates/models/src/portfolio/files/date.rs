//! The order of dates in any common spelling. Nothing else about them matters.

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

/// Year, month, day and second of the day.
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
        let days = match month {
            2 => 28 + u32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => return None,
        };
        (1..=days)
            .contains(&day)
            .then_some([year, month, day, second])
    }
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
