//! Quantities with units, such as `20 um` or `400 cm^2/s^3`.

use super::text::quoted;

/// The powers of metre, kilogram, second, kelvin and coulomb.
type Dimension = [i32; 5];

/// What a quantity measures.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    dimension: Dimension,
    /// With its article.
    pub name: &'static str,
    pub si: &'static str,
    /// As a user would write one.
    pub example: &'static str,
}

impl Kind {
    /// Whether its unit may start with a 1.
    fn is_count(self) -> bool {
        self.dimension == CONCENTRATION.dimension || self.dimension == SIZE_DENSITY.dimension
    }
}

/// A mechanical one.
const fn kind(
    [metre, kilogram, second]: [i32; 3],
    name: &'static str,
    si: &'static str,
    example: &'static str,
) -> Kind {
    Kind { dimension: [metre, kilogram, second, 0, 0], name, si, example }
}

pub const NUMBER: Kind = kind([0, 0, 0], "a plain number", "", "");
pub const MIXING_RATIO: Kind = Kind { name: "a mixing ratio", si: "kg/kg", example: "0.5 g/kg", ..NUMBER };
pub const LENGTH: Kind = kind([1, 0, 0], "a length", "m", "12 cm");
pub const RADIUS: Kind = Kind { example: "20 um", ..LENGTH };
pub const DRY_RADIUS: Kind = Kind { example: "50 nm", ..LENGTH };
pub const TIME: Kind = kind([0, 0, 1], "a time", "s", "10 eddy");
pub const STEP: Kind = Kind { example: "0.5 ms", ..TIME };
pub const ELEMENTAL_TIME: Kind = Kind { example: "2 ns", ..TIME };
pub const SPEED: Kind = kind([1, 0, -1], "a speed", "m/s", "5 cm/s");
pub const ACCELERATION: Kind = kind([1, 0, -2], "an acceleration", "m/s^2", "9.8 m/s^2");
pub const VISCOSITY: Kind = kind([2, 0, -1], "a kinematic viscosity", "m^2/s", "0.17 cm^2/s");
pub const DISSIPATION: Kind = kind([2, 0, -3], "a dissipation rate", "m^2/s^3", "400 cm^2/s^3");
pub const MASS: Kind = kind([0, 1, 0], "a mass", "kg", "1 mg");
pub const DENSITY: Kind = kind([-3, 1, 0], "a mass per volume", "kg/m^3", "1000 kg/m^3");
pub const WATER: Kind = Kind { example: "0.5 g/m^3", ..DENSITY };
pub const CONCENTRATION: Kind = kind([-3, 0, 0], "a number per volume", "m^-3", "100 cm^-3");
pub const SIZE_DENSITY: Kind = kind([-4, 0, 0], "a number per volume and per length", "m^-4", "5 cm^-3 um^-1");
pub const PRESSURE: Kind = kind([-1, 1, -2], "a pressure", "Pa", "800 hPa");
pub const TEMPERATURE: Kind = Kind { dimension: [0, 0, 0, 1, 0], name: "a temperature", si: "K", example: "10 degC" };
pub const FLUCTUATION: Kind = Kind { name: "a difference of temperatures", example: "0.5 K", ..TEMPERATURE };
pub const CHARGE: Kind = Kind { dimension: [0, 0, 0, 0, 1], name: "a charge", si: "C", example: "100 e" };

/// In C.
pub const ELEMENTARY_CHARGE: f64 = 1.602_176_634e-19;

/// One of each dimension.
pub const KINDS: [Kind; 12] = [
    NUMBER,
    LENGTH,
    TIME,
    SPEED,
    ACCELERATION,
    VISCOSITY,
    DISSIPATION,
    DENSITY,
    CONCENTRATION,
    PRESSURE,
    TEMPERATURE,
    CHARGE,
];

/// The units of time that a flow defines, in s.
#[derive(Clone, Copy, Debug)]
pub struct TimeScales {
    pub eddy: f64,
    pub tau_k: f64,
}

/// factor × 10^decade in SI. Decades stay apart so that `20 um` is exactly the number `2e-5`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    dimension: Dimension,
    decade: i32,
    factor: f64,
}

impl Unit {
    pub const SI: Self = Self { dimension: [0; 5], decade: 0, factor: 1.0 };

    /// A unit of the given kind. The error is the cause.
    pub fn parse(text: &str, kind: Kind, scales: Option<TimeScales>) -> Result<Self, String> {
        let mut unit = Self::SI;
        let text = text.replace("**", "^").replace(['(', ')', '{', '}'], "").replace(['−', '⁻'], "-");
        let text = text.replace('¹', "1").replace('²', "2").replace('³', "3");
        for (side, part) in text.split('/').enumerate() {
            // As in 1/cm^3.
            let is_one = |factor: &str| ["1", "#"].contains(&factor) && kind.is_count();
            let factors = part.split(|c: char| c.is_whitespace() || "*·⋅.".contains(c));
            for factor in factors.filter(|factor| !factor.is_empty() && !is_one(factor)) {
                let (symbol, power) =
                    factor.split_at(factor.find(|c: char| "^-+0123456789".contains(c)).unwrap_or(factor.len()));
                let power: Option<i8> =
                    if power.is_empty() { Some(1) } else { power.trim_start_matches('^').parse().ok() };
                let (Some(named), Some(power @ -9..=9)) = (Self::named(symbol, scales), power) else {
                    return Err(format!("has the unknown unit {}", quoted(factor)));
                };
                let power = i32::from(if side == 0 { power } else { -power });
                unit.dimension = std::array::from_fn(|i| unit.dimension[i].saturating_add(named.dimension[i] * power));
                unit.decade = unit.decade.saturating_add(named.decade * power);
                unit.factor *= named.factor.powi(power);
            }
        }
        if unit.dimension == kind.dimension {
            Ok(unit)
        } else {
            Err(format!("has the wrong unit: it must be {}", kind.name))
        }
    }

    /// That which turns a diameter into a radius.
    pub fn halved(self) -> Self {
        Self { factor: 0.5 * self.factor, ..self }
    }

    fn named(symbol: &str, scales: Option<TimeScales>) -> Option<Self> {
        let unit = |kind: Kind, decade, factor| Some(Self { dimension: kind.dimension, decade, factor });
        let of = |powers, decade| unit(kind(powers, "", "", ""), decade, 1.0);
        // Letter case tells no two of these apart, but a capital M before a small letter is mega.
        if ["Mm", "Mg", "Ms"].contains(&symbol) {
            return None;
        }
        let symbol = symbol.to_lowercase().replace(['µ', 'μ'], "u").replace("metre", "meter").replace("litre", "liter");
        match symbol.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&symbol) {
            "%" | "percent" => unit(NUMBER, -2, 1.0),
            "km" => unit(LENGTH, 3, 1.0),
            "m" | "meter" => unit(LENGTH, 0, 1.0),
            "cm" | "centimeter" => unit(LENGTH, -2, 1.0),
            "mm" | "millimeter" => unit(LENGTH, -3, 1.0),
            "um" | "micron" | "micrometer" => unit(LENGTH, -6, 1.0),
            "nm" => unit(LENGTH, -9, 1.0),
            "l" | "liter" => of([3, 0, 0], -3),
            "cc" | "ml" => of([3, 0, 0], -6),
            "kg" => of([0, 1, 0], 0),
            "g" => of([0, 1, 0], -3),
            "mg" => of([0, 1, 0], -6),
            "w" => of([2, 1, -3], 0),
            "pa" | "pascal" => unit(PRESSURE, 0, 1.0),
            "hpa" | "mbar" | "mb" | "millibar" | "hectopascal" => unit(PRESSURE, 2, 1.0),
            "kpa" => unit(PRESSURE, 3, 1.0),
            "bar" => unit(PRESSURE, 5, 1.0),
            "atm" => unit(PRESSURE, 0, 101_325.0),
            "k" | "kelvin" => unit(TEMPERATURE, 0, 1.0),
            "c" | "coulomb" => unit(CHARGE, 0, 1.0),
            "pc" => unit(CHARGE, -12, 1.0),
            "fc" => unit(CHARGE, -15, 1.0),
            "ac" => unit(CHARGE, -18, 1.0),
            "e" => unit(CHARGE, 0, ELEMENTARY_CHARGE),
            "d" | "day" => unit(TIME, 0, 86_400.0),
            "h" | "hr" | "hrs" | "hour" => unit(TIME, 0, 3600.0),
            "min" | "minute" => unit(TIME, 0, 60.0),
            "s" | "sec" | "second" => unit(TIME, 0, 1.0),
            "ms" => unit(TIME, -3, 1.0),
            "us" => unit(TIME, -6, 1.0),
            "ns" => unit(TIME, -9, 1.0),
            "eddy" | "eddie" => unit(TIME, 0, scales?.eddy),
            "tau_k" => unit(TIME, 0, scales?.tau_k),
            _ => None,
        }
    }

    /// The SI value of a decimal number in this unit, which may have a Fortran exponent.
    pub fn convert(self, number: &str) -> Option<f64> {
        if self.decade == 0
            && let Ok(value) = number.parse::<f64>()
        {
            return Some(value * self.factor);
        }
        let (digits, exponent) = match number.bytes().position(|byte| b"eEdD".contains(&byte)) {
            Some(at) => (&number[..at], number[at + 1..].parse::<i32>().ok()?),
            None => (number, 0),
        };
        let shifted = [digits, "e", &exponent.saturating_add(self.decade).to_string()].concat();
        Some(shifted.parse::<f64>().ok()? * self.factor)
    }
}

/// The SI value of a number and its unit. The error is the cause.
pub fn quantity(text: &str, kind: Kind, scales: Option<TimeScales>) -> Result<f64, String> {
    let text = text.trim().replace('−', "-");
    let bytes = text.as_bytes();
    let in_number = |i: usize| match bytes[i] {
        b'0'..=b'9' | b'.' | b'+' | b'-' => true,
        b'e' | b'E' | b'd' | b'D' => bytes.get(i + 1).is_some_and(|next| b"+-0123456789".contains(next)),
        _ => false,
    };
    let (number, unit) = text.split_at((0..bytes.len()).find(|&i| !in_number(i)).unwrap_or(bytes.len()));
    if Unit::SI.convert(number).is_none() {
        return Err("does not start with a finite number".to_owned());
    }
    if unit.trim_start().starts_with(|c: char| c.is_ascii_digit()) && !kind.is_count() {
        return Err("has a space in its number".to_owned());
    } else if unit.starts_with(',') {
        return Err("has a comma in its number, where only a decimal point may stand".to_owned());
    }
    let scale = unit.to_lowercase().replace("degrees", "").replace("deg", "").replace([' ', '_', '°', 'º'], "");
    if kind.dimension == TEMPERATURE.dimension && ["c", "celsius", "℃"].contains(&&*scale) {
        // Rounded, so that 10 degC is the very number 283.15.
        return Ok(((Unit::SI.convert(number).unwrap_or_default() + 273.15) * 1e9).round() / 1e9);
    }
    let unit = if unit.is_empty() { Unit::SI } else { Unit::parse(unit, kind, scales)? };
    unit.convert(number).ok_or_else(|| "is not a number".to_owned())
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    #[test]
    fn every_spelling_gives_the_very_number_that_si_would() {
        let spellings: [(Kind, f64, &[&str]); 10] = [
            (MIXING_RATIO, 5e-4, &["0.5 g/kg", "0.5 g kg-1", "5e-4 kg/kg", "0.05%", "0.05 percent"]),
            (TEMPERATURE, 268.15, &["268.15 K", "-5 degC", "−5 °C", "-5°C", "-5 C", "-5 degrees Celsius", "268.15"]),
            (PRESSURE, 8e4, &["800 hPa", "800hpa", "800 mbar", "80 kPa", "0.8 bar", "8e4 Pa"]),
            (CHARGE, -100.0 * ELEMENTARY_CHARGE, &["-100 e", "-100e", "-1e2 e"]),
            (
                RADIUS,
                2e-5,
                &[
                    "20um",
                    "20 µm",
                    "20 μm",
                    "20 microns",
                    "0.002 cm",
                    "2.0D-5 m",
                    "2e-5",
                    " +.02 mm ",
                    "20 UM",
                    "20 Micrometres",
                    "2e−5 m",
                ],
            ),
            (
                DISSIPATION,
                0.04,
                &["400 cm^2/s^3", "400 cm2/s3", "400 cm^2 s^-3", "400 cm²·s⁻³", "0.04 W/kg", "4e2cm**2/s**3"],
            ),
            (
                CONCENTRATION,
                1e8,
                &["100 cm^-3", "100 /cc", "100/cm3", "100 1/cm^3", "1e5 L^-1", "100 #/mL", "100 1*cm^-3"],
            ),
            (WATER, 5e-4, &["0.5 g/m^3", "0.5 g m-3", "0.5 mg/L"]),
            (
                TIME,
                90.0,
                &["1.5 min", "45 eddy", "45eddy", "360 tau_k", "9e4 ms", "90 seconds", "45 Eddies", "1.5 mins"],
            ),
            (ACCELERATION, 9.8, &["980 cm/s/s", "9.8 m/s^2"]),
        ];
        for (kind, expected, texts) in spellings {
            for text in texts {
                assert_eq!(quantity(text, kind, Some(TimeScales { eddy: 2.0, tau_k: 0.25 })), Ok(expected), "{text}");
            }
        }
    }

    #[test]
    fn what_is_not_a_quantity_of_the_kind_is_refused_with_the_cause() {
        for (text, cause) in [
            ("20 s", "wrong unit"),
            ("20 um^2", "wrong unit"),
            ("20 Mm", "`Mm`"),
            ("um", "number"),
            ("nan m", "number"),
            ("1,5 cm", "comma"),
            ("2 5 m", "space"),
            ("2 1 m", "space"),
            ("2 m^1.1", "`1`"),
        ] {
            assert!(quantity(text, LENGTH, None).unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn no_jumble_of_symbols_panics() {
        let pieces =
            ["1", "9999999999", "e", "D", "-", ".", " ", "/", "^", "m", "µ", "cm", "s", "eddy", "²", "(", "*", "h^9"];
        let mut random = Stream::for_test(1);
        let accepted = (0..20_000).filter(|i| {
            let text: String = (0..i % 9).map(|_| pieces[(random.uniform() * pieces.len() as f64) as usize]).collect();
            quantity(&text, LENGTH, None).is_ok()
        });
        assert!(accepted.count() > 100);
    }
}
