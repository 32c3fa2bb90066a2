//! Squares of a given size that tile the earth in rows of latitude.

use gmlc_proto::gad::Point;

const METRES_PER_DEGREE: f64 = 111_200.0;

/// A square's row and column.
pub(super) type Square = (i32, i32);

/// A tiling, by the side of its squares in metres.
#[derive(Clone, Copy)]
pub(super) struct Tiling(pub(super) f64);

impl Tiling {
    pub(super) fn square_of(self, point: Point) -> Square {
        let row = (point.lat() * METRES_PER_DEGREE / self.0).floor() as i32;
        (row, self.column(row, point))
    }

    /// The five by five squares around a point. Rows shift against each other, so each finds its own column.
    pub(super) fn squares_around(self, point: Point) -> impl Iterator<Item = Square> {
        let (middle, _) = self.square_of(point);
        (middle - 2..=middle + 2).flat_map(move |row| {
            let column = self.column(row, point);
            (column - 2..=column + 2).map(move |column| (row, column))
        })
    }

    fn column(self, row: i32, point: Point) -> i32 {
        let lat = (f64::from(row) + 0.5) * self.0 / METRES_PER_DEGREE;
        (point.lon() * METRES_PER_DEGREE * lat.to_radians().cos() / self.0).floor() as i32
    }
}
