//! A cell broadcast centre for geo-fenced public alerts.
