//! The report for each state.

use actix_web::{HttpRequest, web};

use super::{Query, Reply};
use crate::engine::{Report, ReportQuery};
use crate::http::State;
use crate::http::caller::ApiCaller;
use crate::http::problem::Problem;
use crate::model::{ReportPeriod, parse_time};

/// Each state's messages, answers, availability and reported times. An authority gets its own state.
#[utoipa::path(
    get, path = "/api/v1/report", operation_id = "report", tag = "report",
    params(
        ("since" = Option<String>, Query, description = "A date or a time, in UTC unless it has an offset"),
        ("until" = Option<String>, Query, description = "As `since`, but exclusive"),
        ("month" = Option<String>, Query, description = "Such as 2026-12, in place of both. The default is this month"),
        ("test_id" = Option<String>, Query, description = "Without it, only live traffic is counted"),
    ),
    responses(
        (status = 200, description = "The report", body = Report),
        (status = 400, description = "A parameter is wrong or unknown"),
    ),
)]
pub async fn report(state: web::Data<State>, caller: ApiCaller, request: HttpRequest) -> Reply<Report> {
    let mut query = Query::new(request.query_string());
    let period = ReportPeriod {
        since: query.read("since", parse_time)?,
        until: query.read("until", parse_time)?,
        month: query.parsed("month")?,
    };
    let test_id = query.text("test_id");
    query.finish()?;
    let period = period.resolve(state.hub.clock.now());
    let period = period.map_err(|cause| Problem::new(400, format!("the period is wrong: {cause}")))?;
    let report = caller.reader().report(&ReportQuery { period, test_id }).await?;
    Ok(web::Json(report))
}
