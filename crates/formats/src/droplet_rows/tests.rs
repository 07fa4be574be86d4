use mizzle_core::random::Stream;

use super::*;

/// The numbers of each row.
fn values(text: &str) -> Vec<[f64; 7]> {
    let (rows, _) = read_whole_and_by_line(text.as_bytes()).unwrap_or_else(|error| panic!("{text}\n{error}"));
    rows.iter().map(DropletRow::numbers).collect()
}

#[test]
fn columns_come_in_any_order_and_unit() {
    let text = "# a pair\r\nid;Radius [um];z (cm);y;x;vz [cm/s];vy;vx\r\n\r\n7;20;3;2.0D-2;0.01;-5;0;1\r\n;;\r\n";
    let row = DropletRow {
        charge: 0.0,
        position: Vec3::new(0.01, 0.02, 0.03),
        radius: 2e-5,
        velocity: Vec3::new(1.0, 0.0, -0.05),
        line: 4,
    };
    let (rows, summary) = read_whole_and_by_line(text.as_bytes()).unwrap();
    assert!(rows == [row] && summary.has_velocities);
    assert!(
        matches!(&summary.warnings[..], [x, vx] if x.contains("x is read in m:") && vx.contains("vx is read in m/s"))
    );
}

#[test]
fn what_each_program_writes_gives_the_same_droplets() {
    for text in [
        // pandas: to_csv, with sep=" ", with quotes, and to_string.
        ",x [mm],y [mm],z [mm],radius [um]\n0,1.5,0.0,-3.25,20.0\n1,2.0,4.0,6.0,40.0\n",
        " \"x [mm]\" \"y [mm]\" \"z [mm]\" \"radius [um]\"\n0 1.5 0.0 -3.25 20.0\n1 2.0 4.0 6.0 40.0\n",
        "\"note\",\"x\",\"y\",\"z\",\"radius\"\n\"a, \"\"b\"\"\nc\",\"15e-4\",\"0\",\"-325e-5\",\"2e-5\"\n5\" disk,2e-3,4e-3,6e-3,4e-5",
        "   x [mm]  y [mm]  z [mm]  radius [um]\n9     1.5     0.0   -3.25   20.0\n10    2.0     4.0    6.00   40.0\n",
        // NumPy's savetxt, whose header need not have the rows' delimiter; and two such files joined.
        "# x y z radius of a run\n# x y z radius\n1.5e-03 0.0e+00 -3.25e-03 2.0e-05\n2e-03 4e-03 6e-03 4e-05 # large\n",
        "# x,y,z,radius\n1.5e-03 0 -3.25e-03 2e-05\n# x,y,z,radius\n2e-03 4e-03 6e-03 4e-05\n",
        "# x y z radius\n1.5e-03, 0, -3.25e-03, 2e-05\n2e-03, 4e-03, 6e-03, 4e-05\n",
        "Droplet x y z and radius\n# columns: x y z radius\n# [mm] [mm] [mm] [um]\n1.5 0 -3.25 20\n#2E-3 0 0 1\n2 4 6 40",
        "\"name\",\"x\",\"y\",\"z\",\"radius\"\n\"#1\",15e-4,0,-325e-5,2e-5\n#####,,,,\n\"#2\",2e-3,4e-3,6e-3,4e-5",
        "x\ty\tz\tradius\tair vx\nmm\tmm\tmm\tum\t\n1.5\t0\t-3.25\t20\t1\n2\t4\t6\t40\t1\n",
        "     x[mm]  y[mm]  z[mm]  radius[um]\nname\na    1.5    0   -3.25   20\nb    2    4    6   40\n",
        // Fortran.
        " x(mm) y(mm) z(mm) radius(um)\n ------\n   2\n  1.5 1.00-399 -3.25 20 ! drop #1\n  2 4 6 40\n ======\n",
        " RUN 7\n      2\n  N  X (MM)  Y (MM)  Z (CM)  RADIUS (MICRONS)\n  1  0.15D+01  0.1000-399  -.325  20.\n! next\n  2  2  4  .6  4D1\n",
        // Spreadsheets.
        "sep=;\rWolke \"A\";;;\r;;;\rX (mm);Y (mm);Z (mm);Radius (µm)\r1,5;0;−3,250;2,0E+01\r2;4;6;40\r;;;\r\u{1a}",
        "\"# one, two\",,,,\n#,x[mm],y[mm],z[mm],radius[um],\n1,\"1,5\",0,\"-3,25\",20,\n2,2,4,6,40\n",
        "x [mm]\ty [mm]\tz [mm]\t\"radius\n[um]\"\tnote\n1,5\t0\t-3,25\t20\t\n2\t4\t6\t40\ta b\n",
        "x y z radius\n0,0015 0 -0,00325 0,00002\n\u{feff}X Y Z RADIUS\n0,002 0,004 0,006 0,00004",
    ] {
        let expected = [[1.5e-3, 0.0, -3.25e-3, 2e-5, 0.0, 0.0, 0.0], [2e-3, 4e-3, 6e-3, 4e-5, 0.0, 0.0, 0.0]];
        assert_eq!(values(text), expected, "{text}");
    }
}

#[test]
fn each_fault_and_each_doubt_is_named_with_its_line_and_column() {
    for (text, message) in [
        ("", "d.csv is empty"),
        ("a,b\nc,d", "d.csv: there is no header"),
        ("title\n0 0 0 1\nx y z radius\n", "d.csv:2: there is no header above this line"),
        ("x,y,radius\n", "d.csv:1: the header has no column z"),
        ("title\n# x y z r\n0 0 0 1", "d.csv:2: the header has no column radius"),
        ("x,y,z,radius,vx\n", "d.csv:1: the header has no column vy"),
        ("x,y,z,radius,X\n", "d.csv:1: columns 1 and 5 are both x"),
        ("x,y,z,radius [s]\n", "d.csv:1: column 4: `radius [s]` has the wrong unit"),
        ("# x y z radius\n# x y z radius[um]\n0 0 0 1", "d.csv:2: this header contradicts the one on line 1"),
        ("# x y z radius\n0 0 0 1\n# y x z radius\n", "d.csv:3: this header contradicts the one on line 1"),
        ("x,y,z,radius\n0,0,0,1\n\n# note\n0,0,nan,1\n", "d.csv:5: column 3: z = `nan` is not a finite number"),
        ("x,y,z,radius\nmm,mm,mm,feet\n", "d.csv:2: column 1: x = `mm` is not a finite number"),
        ("x\ty\tz\tradius\n0\t\t0\t1\n", "d.csv:2: column 2: y = `` is empty"),
        ("x y z radius\n0 ***** 0 1\n", "d.csv:2: column 2: y = `*****` has overflowed"),
        ("x,y,z,radius\n#N/A,0,0,1", "d.csv:2: column 1: `#N/A` is a spreadsheet's error"),
        ("x;y;z;radius\n0;0;0;1\n#WERT!;0;0;1", "d.csv:3: column 1: `#WERT!` is a spreadsheet's error"),
        ("x;y;z;radius\n#I/T;0,5;#I/T;1", "d.csv:2: column 1: `#I/T` is a spreadsheet's error"),
        ("x;y;z;radius\n#¡VALOR!;0;0;1", "d.csv:2: column 1: `#¡VALOR!` is a spreadsheet's error"),
        ("x,y,z,radius\n0,0,0,1.#INF", "d.csv:2: column 4: radius = `1.#INF` is not a finite number"),
        ("# x y z radius\n0 0 0 1\n# x y z diameter\n", "d.csv:3: this header contradicts"),
        ("x,y,z,radius\n0,0,0,1\n# x,y,z,radius [umm]\n", "d.csv:3: this header contradicts"),
        ("x,y,z,radius[mm]\n# m,m,m,um\n0,0,0,1\n", "d.csv:2: this header contradicts the one on line 1"),
        ("   x  y  z  radius  Stokes number\n0  1  2  3  4  0.1\n", "d.csv:1: column 1 of the rows has no name"),
        ("x,y,z,radius\n0,0,0,-1", "d.csv:2: column 4: radius = `-1` is not positive"),
        ("x,y,z,radius\n0,5,0,0,1\n", "d.csv:2: the row has 5 cells, where the header on line 1 has 4"),
        ("x y z radius\n0 1 2 3 4\n", "d.csv:2: the row has 5 cells"),
        ("x y z radius\n1.0E-05-2.0E-05 0 1\n", "d.csv:2: the row has 3 cells"),
        ("x;y;z;radius\n1.234,5;0;0;1\n", "d.csv:2: column 1: x = `1.234,5` is not one number"),
        ("x;y;z;radius\n0,5;0;0;1\n0;1.500;0;1", "d.csv:3: column 2: y = `1.500` has a point, where line 2, column 1"),
        ("x\ty\tz\tradius\n0\t1,500\t12,000\t20\n", "d.csv:2: column 2: y = `1,500` may have decimals or thousands"),
        ("x,y,z,radius,a\n0,0,0,1,\"\n1,0,0,1,\"\n", "d.csv:2: a cell opens a quote that does not close"),
        ("x,y,z,radius,a\n0,0,0,1,\"b\n", "d.csv:2: a cell opens a quote that does not close"),
    ] {
        let error = read_whole_and_by_line(text.as_bytes()).expect_err(text);
        assert!(error.message.starts_with(message), "{text}\n{error}");
    }
    let (rows, summary) = read_whole_and_by_line(b"n,x,y,z,radius\n#7,0,0,0,1\n%8,0,0,0,2").unwrap();
    assert!(rows.len() == 1 && rows[0].radius == 2.0 && summary.warnings.len() == 2);
    assert!(summary.warnings[0].contains("`#7` may be a name") && summary.warnings[1].contains("count as droplets"));
    let (_, summary) = read_whole_and_by_line(b"x;y;z;radius;u;v;w\n1.500;0;0;1;0;0;0").unwrap();
    assert!(
        summary.warnings[0].starts_with("d.csv:2: column 1: x = `1.500` may have")
            && summary.doubts_of_run[0].contains("u, v, w")
    );
}

#[test]
fn random_droplets_read_back_to_the_bit_in_any_mix_of_styles() {
    let mut random = Stream::for_test(1);
    for _ in 0..3000 {
        let mut below = |count: usize| (random.uniform() * count as f64) as usize;
        let expected: Vec<[f64; 7]> =
            (0..1 + below(3)).map(|_| std::array::from_fn(|_| (1 + below(1 << 50)) as f64 / 7e17)).collect();
        let (delimiter, end) = ([",", " , ", ";", "\t", "|", " ", "   "][below(7)], ["\n", "\r\n", "\r"][below(3)]);
        let (mark, exponent, turn) = ([".", ","][below(2)], ["e", "E", "D"][below(3)], below(7));
        let quote = if mark == "," && delimiter.contains(',') || below(4) == 0 { "\"" } else { "" };
        let (is_indexed, unit) = (below(2) == 0, [["", ""], [" [m]", " [m s^-1]"], ["(M)", "(M/S)"]][below(3)]);
        let line = |index: String, mut cells: Vec<String>| {
            cells.rotate_left(turn);
            let cells = is_indexed.then_some(index).into_iter().chain(cells);
            cells.map(|cell| format!("{quote}{cell}{quote}")).collect::<Vec<_>>().join(delimiter)
        };
        let names = ["x", "Y", "z", "Radius", "vx", "VY", "vz"].iter().enumerate();
        let header = line("id".to_owned(), names.map(|(i, name)| format!("{name}{}", unit[i / 4])).collect());
        let mut lines = vec![["", "A cloud of 20 µm, run 3", "# seed = 1"][below(3)].to_owned()];
        lines.push(format!("{}{header}", ["", "#", "# "][below(3)]));
        for (index, row) in expected.iter().enumerate() {
            let cells = row.map(|value| format!("{value:.16e}").replace('.', mark).replace('e', exponent));
            lines.extend([line(index.to_string(), cells.into()), ["", "# a note", " "][below(3)].to_owned()]);
        }
        assert_eq!(values(&lines.join(end)), expected);
    }
}
