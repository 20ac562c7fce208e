//! Writes WSDL 1.1 in the document/literal style: one operation for each message, answered by a receipt.

use super::XSD;
use crate::family::ssn::{NAMESPACE, SOAP_ROUTE};
use crate::xml::Writer;

const RECEIPT: &str = "SSN_Receipt";
/// A Member State's service has no address that the hub could know, but toolkits want one.
const PARTNER_ADDRESS: &str = "https://member-state.example/ssn";

/// The prefix and namespace of a SOAP version's elements in WSDL, and how the names of its binding and port end.
struct Binding {
    prefix: &'static str,
    namespace: &'static str,
    suffix: &'static str,
}

const BINDINGS: [Binding; 2] = [
    Binding {
        prefix: "soap",
        namespace: "http://schemas.xmlsoap.org/wsdl/soap/",
        suffix: "Soap11",
    },
    Binding {
        prefix: "soap12",
        namespace: "http://schemas.xmlsoap.org/wsdl/soap12/",
        suffix: "Soap12",
    },
];

#[derive(Clone, Copy)]
pub enum Service {
    /// What the hub offers.
    Hub,
    /// What a Member State offers, in order to receive.
    Partner,
}

impl Service {
    fn name(self) -> &'static str {
        match self {
            Self::Hub => "Hub",
            Self::Partner => "Partner",
        }
    }

    fn documentation(self) -> &'static str {
        match self {
            Self::Hub => {
                "The messages that a Fairway hub takes. Every verdict is a receipt: its StatusCode is OK, or its \
                 StatusMessage names the rule that refused the message."
            }
            Self::Partner => {
                "The messages that a Fairway hub sends. Answer each with a receipt whose StatusCode is OK. The \
                 response to a request is a message of its own, which is posted to the hub."
            }
        }
    }
}

/// The SOAP action of the operation that takes this message.
pub fn action_of(message: &str) -> String {
    format!("{NAMESPACE}:{message}")
}

/// The action that WS-Addressing derives from the hub's WSDL for an operation's output. Toolkits check it.
pub fn action_of_receipt(message: &str) -> String {
    format!("{NAMESPACE}:{}:{message}Response", Service::Hub.name())
}

pub fn write(service: Service, messages: &[String], hub: &str, schema_location: &str) -> String {
    let mut out = Writer::document();
    out.open("wsdl:definitions")
        .attribute("name", service.name())
        .attribute("targetNamespace", NAMESPACE)
        .attribute("xmlns:wsdl", "http://schemas.xmlsoap.org/wsdl/")
        .attribute("xmlns:xs", XSD)
        .attribute("xmlns:ssn", NAMESPACE);
    for binding in &BINDINGS {
        out.attribute(&format!("xmlns:{}", binding.prefix), binding.namespace);
    }
    out.leaf("wsdl:documentation", service.documentation());

    out.open("wsdl:types").open("xs:schema").open("xs:import");
    out.attribute("namespace", NAMESPACE);
    out.attribute("schemaLocation", schema_location);
    out.close().close().close();

    for message in messages.iter().map(String::as_str).chain([RECEIPT]) {
        write_message(&mut out, message);
    }
    write_port_type(&mut out, service, messages);
    for binding in &BINDINGS {
        write_binding(&mut out, service, binding, messages);
    }
    let address = match service {
        Service::Hub => format!("{hub}{SOAP_ROUTE}"),
        Service::Partner => PARTNER_ADDRESS.to_owned(),
    };
    write_service(&mut out, service, &address);
    out.finish() + "\n"
}

fn write_message(out: &mut Writer, message: &str) {
    out.open("wsdl:message").attribute("name", message);
    out.open("wsdl:part").attribute("name", "parameters");
    out.attribute("element", &format!("ssn:{message}"));
    out.close().close();
}

fn write_port_type(out: &mut Writer, service: Service, messages: &[String]) {
    out.open("wsdl:portType").attribute("name", service.name());
    for message in messages {
        out.open("wsdl:operation").attribute("name", message);
        for (direction, name) in [("wsdl:input", message.as_str()), ("wsdl:output", RECEIPT)] {
            out.open(direction).attribute("message", &format!("ssn:{name}")).close();
        }
        out.close();
    }
    out.close();
}

fn write_binding(out: &mut Writer, service: Service, binding: &Binding, messages: &[String]) {
    let Binding { prefix, suffix, .. } = binding;
    let service = service.name();
    out.open("wsdl:binding")
        .attribute("name", &format!("{service}{suffix}"))
        .attribute("type", &format!("ssn:{service}"));
    out.open(&format!("{prefix}:binding"))
        .attribute("style", "document")
        .attribute("transport", "http://schemas.xmlsoap.org/soap/http")
        .close();
    for message in messages {
        out.open("wsdl:operation").attribute("name", message);
        out.open(&format!("{prefix}:operation"));
        out.attribute("soapAction", &action_of(message)).close();
        for direction in ["wsdl:input", "wsdl:output"] {
            out.open(direction).open(&format!("{prefix}:body"));
            out.attribute("use", "literal").close().close();
        }
        out.close();
    }
    out.close();
}

fn write_service(out: &mut Writer, service: Service, address: &str) {
    let service = service.name();
    out.open("wsdl:service").attribute("name", &format!("{service}Service"));
    for Binding { prefix, suffix, .. } in &BINDINGS {
        out.open("wsdl:port")
            .attribute("name", &format!("{service}{suffix}"))
            .attribute("binding", &format!("ssn:{service}{suffix}"));
        out.open(&format!("{prefix}:address")).attribute("location", address);
        out.close().close();
    }
    out.close();
}
