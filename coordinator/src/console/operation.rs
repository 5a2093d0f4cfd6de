//! Describes one route for OpenAPI, from the types that its handler takes and returns.

use std::collections::BTreeMap;

use actix_web::web::{Data, Path, Query};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::refusal::Refusal;

/// Where the document keeps its schemas.
const SCHEMAS: &str = "/components/schemas";
/// Where a request's schemas are referred to, until [`Schemas::finish`] has given them their names.
const UNNAMED: &str = "/requests";

/// A handler's argument or result, which adds what it means for HTTP to the route's description.
pub(super) trait Describe {
    fn describe(operation: &mut Operation);
}

/// Requests and answers have a generator each, because a field with a default is optional in one and present in the other.
pub(super) struct Schemas {
    requests: SchemaGenerator,
    answers: SchemaGenerator,
}

/// An OpenAPI operation, while it is being put together.
pub(super) struct Operation<'a> {
    schemas: &'a mut Schemas,
    parameters: Vec<Value>,
    body: Option<Value>,
    answers: Map<String, Value>,
    /// For each status, its causes.
    refusals: BTreeMap<u16, Vec<String>>,
}

impl Schemas {
    pub(super) fn new() -> Self {
        let kept_at = |path: &'static str| SchemaSettings::draft2020_12().with(|it| it.definitions_path = path.into());
        Self {
            requests: kept_at(UNNAMED).for_deserialize().into_generator(),
            answers: kept_at(SCHEMAS).for_serialize().into_generator(),
        }
    }

    /// Returns every schema by its name, and points the references in `paths` at them.
    pub(super) fn finish(mut self, paths: &mut Value) -> Value {
        let mut answers = Value::from(self.answers.take_definitions(true));
        // A later release may add fields to any answer.
        visit(&mut answers, &|object| object.retain(|key, value| key != "additionalProperties" || *value != false));
        let name_of = |name: &str| if answers.get(name).is_some() { format!("{name}Request") } else { name.to_owned() };
        let requests = self.requests.take_definitions(true).into_iter().map(|(name, schema)| (name_of(&name), schema));
        let mut all: Value = requests.chain(answers.as_object().cloned().unwrap_or_default()).collect();
        let prefix = format!("#{UNNAMED}/");
        let relink = |object: &mut Map<String, Value>| {
            if let Some(name) = object.get("$ref").and_then(|link| link.as_str()?.strip_prefix(&prefix)).map(name_of) {
                object.insert("$ref".to_owned(), format!("#{SCHEMAS}/{name}").into());
            }
        };
        visit(paths, &relink);
        visit(&mut all, &relink);
        all
    }
}

/// Calls `change` on every object within `value`.
fn visit(value: &mut Value, change: &dyn Fn(&mut Map<String, Value>)) {
    match value {
        Value::Object(object) => {
            change(object);
            object.values_mut().for_each(|inner| visit(inner, change));
        }
        Value::Array(items) => items.iter_mut().for_each(|inner| visit(inner, change)),
        _ => {}
    }
}

impl<'a> Operation<'a> {
    pub(super) fn new(schemas: &'a mut Schemas) -> Self {
        Self { schemas, parameters: Vec::new(), body: None, answers: Map::new(), refusals: BTreeMap::new() }
    }

    pub(super) fn request_schema<T: JsonSchema>(&mut self) -> Value {
        self.schemas.requests.subschema_for::<T>().to_value()
    }

    pub(super) fn answer_schema<T: JsonSchema>(&mut self) -> Value {
        self.schemas.answers.subschema_for::<T>().to_value()
    }

    /// Here and below, `content` maps each media type to what is known of it.
    pub(super) fn takes(&mut self, content: Value) {
        self.body = Some(json!({ "required": true, "content": content }));
    }

    pub(super) fn answers(&mut self, status: u16, description: &str, content: Value) {
        self.answers.insert(status.to_string(), json!({ "description": description, "content": content }));
    }

    pub(super) fn refuses(&mut self, status: u16, cause: impl Into<String>) {
        self.refusals.entry(status).or_default().push(cause.into());
    }

    /// Each field of `T` is a parameter. `place` is `path` or `query`.
    fn has_parameters<T: JsonSchema>(&mut self, place: &str) {
        let schema = T::json_schema(&mut self.schemas.requests).to_value();
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            let required = schema["required"].as_array().is_some_and(|names| names.iter().any(|it| it == name));
            let about = field["description"].as_str().unwrap_or_default();
            self.parameters.push(
                json!({ "name": name, "in": place, "required": required, "description": about, "schema": field }),
            );
        }
    }

    pub(super) fn finish(mut self, name: &str, summary: &str) -> Value {
        let refusal = json!({ "application/json": { "schema": self.answer_schema::<Refusal>() } });
        for (status, causes) in std::mem::take(&mut self.refusals) {
            self.answers(status, &causes.join(" "), refusal.clone());
        }
        let mut operation = json!({ "operationId": name, "summary": summary, "parameters": self.parameters, "responses": self.answers });
        if let Some(body) = self.body {
            operation["requestBody"] = body;
        }
        operation
    }
}

impl<T> Describe for Data<T> {
    fn describe(_: &mut Operation) {}
}

impl<T: JsonSchema> Describe for Path<T> {
    fn describe(operation: &mut Operation) {
        operation.has_parameters::<T>("path");
        operation.refuses(404, "The path names nothing.");
    }
}

impl<T: JsonSchema> Describe for Query<T> {
    fn describe(operation: &mut Operation) {
        operation.has_parameters::<T>("query");
        operation.refuses(400, "The query cannot be read.");
    }
}

impl<T: Describe> Describe for Result<T, Refusal> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

/// Actix passes a handler's arguments as a tuple.
macro_rules! describe_arguments {
    ($($argument:ident),+) => {
        impl<$($argument: Describe),+> Describe for ($($argument,)+) {
            fn describe(operation: &mut Operation) {
                $($argument::describe(operation);)+
            }
        }
    };
}

describe_arguments!(A);
describe_arguments!(A, B);
describe_arguments!(A, B, C);
