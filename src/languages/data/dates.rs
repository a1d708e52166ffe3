//! Dates as people write them.

use jiff::civil::{Date, ISOWeekDate, Weekday};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// A year of two digits is in the last century from this one on, as in POSIX.
const EARLIEST_SHORT_YEAR: i16 = 69;
const SECONDS_IN_A_DAY: f64 = 86_400.0;

/// Which comes first in a date such as 01/02/2020.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

/// A date by either order, if it is one by that.
#[derive(Clone, Copy)]
pub(super) struct Written {
    day_first: Option<Date>,
    month_first: Option<Date>,
    /// The share of the day that has gone.
    time: f64,
    /// For a whole week or month, its length in days. Its date is then its last day, as that of a count of it would be.
    pub period: Option<f64>,
}

impl Written {
    pub fn parse(text: &str) -> Option<Self> {
        let (date, time) = split_time(text.trim())?;
        let words: Vec<_> = date
            .split(['-', '/', '.', ',', ' '])
            .filter(|word| !word.is_empty())
            .collect();
        if let Some((last, days)) = period(&words) {
            return Some(Self {
                day_first: Some(last),
                month_first: Some(last),
                time,
                period: Some(days.into()),
            });
        }

        let [day_first, month_first] = match words[..] {
            [first, second, last] if [first, second].iter().all(|word| small(word).is_some()) => {
                [calendar(last, second, first), calendar(last, first, second)]
            }
            _ => [plain(&words); 2],
        };
        day_first.or(month_first).map(|_| Self {
            day_first,
            month_first,
            time,
            period: None,
        })
    }

    /// The days since the start of 1970.
    pub fn days(self, order: Order) -> Option<f64> {
        let date = match order {
            Order::DayFirst => self.day_first,
            Order::MonthFirst => self.month_first,
        };
        Some(date?.duration_since(EPOCH).as_secs_f64() / SECONDS_IN_A_DAY + self.time)
    }
}

const EPOCH: Date = jiff::civil::date(1970, 1, 1);

/// The date so many days after the start of 1970, as 2020-03-01.
pub(super) fn spelt(days: f64) -> Option<String> {
    const MINUTES_IN_A_DAY: i64 = 24 * 60;
    let all = (days * MINUTES_IN_A_DAY as f64).round() as i64;
    let minutes = all.rem_euclid(MINUTES_IN_A_DAY);
    let since = jiff::SignedDuration::try_from_mins(all - minutes)?;
    let date = EPOCH.checked_add(since).ok()?;
    Some(match minutes {
        0 => date.to_string(),
        _ => format!("{date} {:02}:{:02}", minutes / 60, minutes % 60),
    })
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic)
}

fn day_of_week(year: &str, week: &str, weekday: i8) -> Option<Date> {
    let year = calendar(year, "1", "1").filter(|_| year.len() == 4)?.year();
    let weekday = Weekday::from_monday_one_offset(weekday).ok()?;
    Some(
        ISOWeekDate::new(year, small(week.strip_prefix('W')?)?, weekday)
            .ok()?
            .date(),
    )
}

/// The last day of a whole week or month, and how many days that has.
fn period(words: &[&str]) -> Option<(Date, i8)> {
    let first = match *words {
        [year, week] if week.starts_with('W') => return Some((day_of_week(year, week, 7)?, 7)),
        [month, year] if is_name(month) && year.len() == 4 => calendar(year, month, "1"),
        [year, month] if year.len() == 4 => calendar(year, month, "1"),
        _ => None,
    }?;
    Some((first.last_of_month(), first.days_in_month()))
}

/// A day that can be read in only one way.
fn plain(words: &[&str]) -> Option<Date> {
    match *words {
        [digits] if digits.len() == 8 && digits.is_ascii() => calendar(&digits[..4], &digits[4..6], &digits[6..]),
        [year, week, day] if week.starts_with('W') => day_of_week(year, week, small(day)?),
        [month, day, year] if is_name(month) => calendar(year, month, day),
        [year, month, day] if year.len() == 4 => calendar(year, month, day),
        [day, month, year] if is_name(month) => calendar(year, month, day),
        _ => None,
    }
}

/// A number of one or two digits.
fn small(word: &str) -> Option<i8> {
    let is_digits = word.len() <= 2 && word.bytes().all(|byte| byte.is_ascii_digit());
    word.parse().ok().filter(|_| is_digits)
}

fn calendar(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match (year.len(), year.parse().ok()?) {
        (2, short @ EARLIEST_SHORT_YEAR..) => 1900 + short,
        (2, short) => 2000 + short,
        (4, year @ 1000..3000) => year,
        _ => return None,
    };
    let is_meant = |name: &&str| month.len() >= 3 && name.starts_with(&month.to_lowercase());
    let month = small(month).or_else(|| Some(MONTHS.iter().position(is_meant)? as i8 + 1))?;
    Date::new(year, month, small(day)?).ok()
}

/// The date, and the share of the day in any time that follows it. A time zone is passed over.
fn split_time(text: &str) -> Option<(&str, f64)> {
    let Some(colon) = text.find(':') else {
        return Some((text, 0.0));
    };
    let (date, clock) = text.split_at(text[..colon].rfind(['T', ' '])?);
    let clock = &clock[1..];
    let end = clock.find(|character: char| !character.is_ascii_digit() && !":.".contains(character));
    let (clock, rest) = clock.split_at(end.unwrap_or(clock.len()));

    let parts: Option<Vec<f64>> = clock.split(':').map(|part| part.parse().ok()).collect();
    let (hours, minutes, seconds) = match parts?[..] {
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let hours = match rest.trim().to_ascii_uppercase().as_str() {
        "AM" if hours <= 12.0 => hours % 12.0,
        "PM" if hours <= 12.0 => hours % 12.0 + 12.0,
        zone if could_be_zone(zone) => hours,
        _ => return None,
    };
    // A minute can have a leap second.
    if minutes >= 60.0 || seconds >= 61.0 {
        return None;
    }
    let share = ((hours * 60.0 + minutes) * 60.0 + seconds) / SECONDS_IN_A_DAY;
    (share <= 1.0).then_some((date, share))
}

/// Nothing, `Z`, `+01:00` or `CEST`, in capitals. Whatever has `AM` or `PM` in it would change the hour.
fn could_be_zone(text: &str) -> bool {
    const MOST_LETTERS: usize = 4;
    let letters: String = text.chars().filter(|character| character.is_alphabetic()).collect();
    letters.len() <= MOST_LETTERS && !letters.starts_with("AM") && !letters.starts_with("PM")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By Python's `datetime`, 2 March 2020 is day 18,323, and the Monday of week 10.
    #[test]
    fn one_day_is_read_in_each_way_of_writing_it() {
        let ways = [
            "2020-03-02",
            "2020/3/2",
            "20200302",
            "2020-W10-1",
            "2 Mar 2020",
            "02-Mar-20",
            "March 2, 2020",
            "02.03.2020",
            "2/3/20 12:00 AM",
            "2020-03-02T00:00:00Z",
            "2020-03-02 00:00:00+01:00",
            "2020-03-02 00:00 CEST",
        ];
        for text in ways {
            assert_eq!(
                Written::parse(text).unwrap().days(Order::DayFirst),
                Some(18323.0),
                "{text}"
            );
        }
        assert_eq!(
            Written::parse("3/2/2020 6:00 PM").unwrap().days(Order::MonthFirst),
            Some(18323.75)
        );
        assert_eq!(spelt(18323.75).unwrap(), "2020-03-02 18:00");
        assert_eq!(spelt(18323.9999).unwrap(), "2020-03-03");
    }

    #[test]
    fn what_is_no_day_is_no_date() {
        for text in [
            "2021-02-29",
            "13/13/2020",
            "week 3",
            "12:30",
            "1.2.3",
            "",
            "éééé",
            "2020-03-02 25:00",
            "2020-03-02 10:75",
            "2020-03-02 19:00 AM",
            "2020-03-02 6:00 p.m.",
            "2020-03-02 1:00 banana",
        ] {
            assert!(Written::parse(text).is_none(), "{text}");
        }
    }
}
