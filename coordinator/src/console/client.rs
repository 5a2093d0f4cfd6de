//! Calls a running coordinator's API, for the command line.

use std::time::Duration;

use serde_json::Value;
use shoal_protocol::problem::Problem;
use ureq::http::{Method, Request};

/// Longer than the server waits for the core, so that the server's own error arrives before this timeout.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Client {
    agent: ureq::Agent,
    host: String,
    token: Option<String>,
}

impl Client {
    /// `console` is `HOST:PORT`, or the link that the coordinator printed. A token in the link overrides `token`.
    pub fn new(console: &str, token: Option<String>) -> Self {
        let (link, linked) = console.split_once("#token=").map_or((console, None), |(link, token)| (link, Some(token)));
        let config = ureq::Agent::config_builder().http_status_as_error(false).timeout_global(Some(PATIENCE));
        Self {
            // No proxy and no redirects, so that the token goes only to the coordinator.
            agent: config.proxy(None).max_redirects(0).build().into(),
            host: link.trim_start_matches("http://").trim_end_matches('/').to_owned(),
            token: linked.map(str::to_owned).or(token),
        }
    }

    pub fn fleet(&self) -> Result<Value, Problem> {
        self.call(Method::GET, "fleet", String::new(), "vehicles")
    }

    pub fn chart(&self) -> Result<Value, Problem> {
        self.call(Method::GET, "chart", String::new(), "origin")
    }

    /// Sends a command, and returns the ticket that the coordinator issued for it.
    pub fn command(&self, command: &Value) -> Result<Value, Problem> {
        self.call(Method::POST, "commands", command.to_string(), "number")
    }

    /// `key` is a field that the answer must have. An answer without it is from some program other than Shoal.
    fn call(&self, method: Method, route: &str, body: String, key: &str) -> Result<Value, Problem> {
        let problem = |why: String| Problem::new(&self.host, None, why);
        let silent = |error: ureq::Error| {
            problem(format!("no answer ({error}). Start the coordinator, or give its console's address as --console."))
        };
        let mut request = Request::builder().method(method).uri(format!("http://{}/api/{route}", self.host));
        if let Some(token) = &self.token {
            request = request.header("Authorization", format!("Bearer {token}"));
        }
        let request = request.header("Content-Type", "application/json").body(body);
        let request =
            request.map_err(|error| problem(format!("{error}. Give --console as HOST:PORT, or as its link.")))?;
        let text = self.agent.run(request).and_then(|mut response| response.body_mut().read_to_string());
        let answer: Value = serde_json::from_str(&text.map_err(silent)?).unwrap_or_default();
        match answer["error"].as_str() {
            Some(why) => Err(problem(why.to_owned())),
            None if answer[key].is_null() => Err(problem("this is not Shoal's console. Check --console.".to_owned())),
            None => Ok(answer),
        }
    }
}
