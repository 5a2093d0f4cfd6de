//! GeoJSON: lines are routes, and polygons are areas.

use shoal_protocol::problem::Problem;

use super::height::{self, Height, Point};
use crate::readers::contents::{Findings, Place};
use crate::readers::crs::Crs;
use crate::readers::json::Part;
use crate::readers::text::quoted;

/// What an object inherits from those around it.
#[derive(Clone, Copy, Default)]
struct Context<'a> {
    /// `None` is WGS 84, in degrees.
    crs: Option<&'a Crs>,
    /// From the feature's properties.
    depth_m: Option<f64>,
}

struct Reader<'a> {
    found: &'a mut Findings,
    lone_points: Vec<Point>,
}

pub(in crate::readers) fn read(root: &Part, found: &mut Findings) -> Result<(), Problem> {
    let mut reader = Reader { found, lone_points: Vec::new() };
    match root.items() {
        Ok(mut objects) => objects.try_for_each(|object| reader.object(&object, Context::default()))?,
        Err(_) => reader.object(root, Context::default())?,
    }
    height::add_lone_points(&reader.lone_points, reader.found).map_err(|message| root.fault(message))
}

impl Reader<'_> {
    fn object(&mut self, object: &Part, context: Context) -> Result<(), Problem> {
        let unknown = "this is neither GeoJSON, which has a \"type\", nor a QGroundControl plan. Export it as one.";
        let kind = object.get("type").ok_or_else(|| object.fault(unknown))?.text()?;
        let own_crs = object.get("crs").map(|crs| self.crs(&crs)).transpose()?;
        let context = Context { crs: own_crs.as_ref().or(context.crs), ..context };
        let mut members = |key| object.need(key)?.items()?.try_for_each(|member| self.object(&member, context));
        match kind.to_lowercase().as_str() {
            "featurecollection" => members("features"),
            "geometrycollection" => members("geometries"),
            "feature" => self.feature(object, context),
            "point" => self.point(&object.need("coordinates")?, context),
            "linestring" => self.line(&object.need("coordinates")?, context),
            "polygon" => self.polygon(&object.need("coordinates")?, context),
            "multipoint" => object.need("coordinates")?.items()?.try_for_each(|part| self.point(&part, context)),
            "multilinestring" => object.need("coordinates")?.items()?.try_for_each(|part| self.line(&part, context)),
            "multipolygon" => object.need("coordinates")?.items()?.try_for_each(|part| self.polygon(&part, context)),
            _ => Err(object.fault(format!("{} is not a GeoJSON type. Use LineString or Polygon.", quoted(kind)))),
        }
    }

    fn feature(&mut self, feature: &Part, mut context: Context) -> Result<(), Problem> {
        if let Some(properties) = feature.get("properties") {
            // On a chart's feature, a bare "depth" is as likely to be the water's depth as the depth to run at.
            if let Some(depth) = properties.get("depth_m") {
                context.depth_m = Some(depth.number()?).filter(|&depth_m| depth_m >= 0.0);
                context.depth_m.ok_or_else(|| depth.is_not("a depth of 0 or more"))?;
            } else if properties.get("depth").is_some() {
                self.found
                    .warn("The property \"depth\" is not used. Name it \"depth_m\" if it is the depth to run at.");
            }
            if properties.get("radius").is_some() {
                self.found.warn("The property \"radius\" is not used. Draw a circle as a polygon.");
            }
        }
        let Some(geometry) = feature.get("geometry") else {
            self.found.warn("A feature with no geometry was left out.");
            return Ok(());
        };
        self.object(&geometry, context)
    }

    fn point(&mut self, position: &Part, context: Context) -> Result<(), Problem> {
        self.lone_points.push(context.point(position)?);
        Ok(())
    }

    fn line(&mut self, line: &Part, context: Context) -> Result<(), Problem> {
        let points = context.points(line)?;
        if points.is_empty() {
            self.found.warn("A line with no points was left out.");
        }
        height::add_route(&points, self.found).map_err(|message| line.fault(message))
    }

    fn polygon(&mut self, rings: &Part, context: Context) -> Result<(), Problem> {
        if rings.items()?.next().is_none() {
            self.found.warn("A polygon with no corners was left out.");
        }
        for (index, ring) in rings.items()?.enumerate() {
            let outline = height::outline(&context.points(&ring)?, self.found);
            let added = if index == 0 { self.found.add_area(outline) } else { self.found.add_hole(outline) };
            added.map_err(|message| ring.fault(message))?;
        }
        Ok(())
    }

    fn crs(&mut self, crs: &Part) -> Result<Crs, Problem> {
        let properties = &crs.value["properties"];
        let named = [&properties["name"], &properties["code"], crs.value].into_iter().find(|value| !value.is_null());
        let name = named.map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        let crs = Crs::parse(&name.unwrap_or_default()).map_err(|message| crs.fault(message))?;
        crs.warning().into_iter().for_each(|warning| self.found.warn(warning));
        Ok(crs)
    }
}

impl Context<'_> {
    fn points(self, list: &Part) -> Result<Vec<Point>, Problem> {
        list.items()?.map(|position| self.point(&position)).collect()
    }

    fn point(self, position: &Part) -> Result<Point, Problem> {
        let (x, y, up) = position.coordinates()?;
        let place = self.crs.map_or_else(|| Place::earth(y, x), |crs| Place::projected(crs, x, y));
        let height = self.depth_m.map(Height::Depth).or(up.map(Height::AboveSeaLevel)).unwrap_or(Height::None);
        Ok((place.map_err(|message| position.fault(message))?, height))
    }
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    #[test]
    fn lines_are_routes_polygons_are_areas_and_holes_are_fences() {
        let text = r#"{"type": "FeatureCollection", "features": [
            {"type": "Feature", "properties": {"depth_m": 7}, "geometry":
                {"type": "MultiLineString", "coordinates": [[[4, 52], [5, 53]], [[6, 54], [7, 55]]]}},
            {"type": "Feature", "geometry": null},
            {"type": "Feature", "geometry": {"type": "GeometryCollection", "geometries": [
                {"type": "Point", "coordinates": [1, 2]},
                {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 8], [0, 0]], [[5, 1], [6, 1], [6, 2]]]}]}}]}"#;
        let read = parse(text, "").unwrap();
        assert_eq!((read.routes.len(), read.route(1)), (2, vec![(54.0, 6.0, Some(7.0)), (55.0, 7.0, Some(7.0))]));
        assert_eq!(read.area(0), [(0.0, 0.0), (0.0, 9.0), (8.0, 9.0)]);
        assert!(read.fences[0].keep_out && read.warns_of("hole"));
        assert!(read.warns_of("no geometry") && read.warns_of("left out (1)"));
    }

    #[test]
    fn no_polygon_is_dropped_in_silence() {
        let text = r#"{"type": "MultiPolygon", "mission": "a", "coordinates": [[], [[[0, 0], [9, 0], [9, 8]]]]}"#;
        let read = parse(text, "").unwrap();
        assert!(read.areas.len() == 1 && read.warns_of("no corners"));
    }

    #[test]
    fn heights_are_depths_only_where_none_is_above_the_sea() {
        let line = |z| parse(&format!(r#"{{"type": "LineString", "coordinates": [[4, 52, -3], [5, 53, {z}]]}}"#), "");
        assert_eq!(line(0).unwrap().route(0), [(52.0, 4.0, Some(3.0)), (53.0, 5.0, Some(0.0))]);
        assert_eq!(line(2).unwrap().route(0), [(52.0, 4.0, None), (53.0, 5.0, None)]);
    }

    #[test]
    fn a_named_grid_is_converted_and_an_unknown_one_is_refused_by_name() {
        let point = |code| {
            let crs = format!(r#"{{"type": "name", "properties": {{"name": "urn:ogc:def:crs:EPSG::{code}"}}}}"#);
            parse(&format!(r#"{{"type": "Point", "crs": {crs}, "coordinates": [1113194.908, 5621521.486]}}"#), "")
        };
        // R × 10 π / 180, and R × ln tan 67.5°.
        let (lat, lon, _) = point(3857).unwrap().route(0)[0];
        assert!((lat - 45.0).abs() < 1e-7 && (lon - 10.0).abs() < 1e-7);
        assert!(point(99).unwrap_err().message.contains("EPSG::99"));
        assert!(point(4326).unwrap_err().message.contains("not on the Earth"));
    }
}
