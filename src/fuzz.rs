//! What `scripts/fuzz` feeds: each reader that we wrote, with what must hold for any input. Built for fuzzing only.

mod texts;

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use tokio::runtime::Runtime;

use crate::clock::Clock;
use crate::config::{Config, StoreUrl, read_any};
use crate::directory::Directory;
use crate::directory::maritime::import::{
    FileOptions, ImportOptions, Unchanged, archive_of, condensed, import, read_file,
};
use crate::engine::{Hub, Workload, load_signer};
use crate::family::{Admission, Arrival, ecms, route_of, ssn};
use crate::harness::scaffold::PROVIDER;
use crate::model::{Dn, Effect, Raw, cut, decode_text};
use crate::xml::signature::{Signer, Trust};
use crate::xml::{self, Carry, ContentDigest, Element, Limits, Tree};

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("FUZZ_TARGET").unwrap());

/// A folder that `fairway demo --dir` left, so that requests find notifications and responses dialogues.
static WORLD: LazyLock<World> = LazyLock::new(|| {
    let folder = PathBuf::from(std::env::var("FUZZ_HUB").unwrap());
    let mut config = Config::load(&folder.join("fairway.toml")).unwrap();
    config.store.url = StoreUrl::Sqlite(folder.join("hub.db"));
    let runtime = Runtime::new().unwrap();
    let hub = runtime
        .block_on(Hub::open(config, Clock::system(), crate::store::Purpose::Use))
        .unwrap();
    let signer = |name| {
        load_signer(
            &folder.join(format!("keys/{name}.pem")),
            &folder.join(format!("keys/{name}.key")),
        )
        .unwrap()
    };
    World {
        directory: hub.directory(),
        bank: signer("bank"),
        nsp: signer("nsp"),
        hub,
        runtime,
        folder,
    }
});

struct World {
    folder: PathBuf,
    hub: Arc<Hub>,
    directory: Arc<Directory>,
    bank: Signer,
    nsp: Signer,
    runtime: Runtime,
}

pub fn try_input(input: &[u8]) {
    match TARGET.as_str() {
        "decoding" => decoding(input),
        "ssn" => safeseanet(input),
        "mtom" => multipart(input),
        "ecms" => collateral(input),
        "dn" => distinguished_name(input),
        "sheets" => spreadsheet(input),
        "keys" => key_file(input),
        "texts" => texts::try_input(input),
        other => panic!("there is no target {other}"),
    }
}

fn decoding(input: &[u8]) {
    let _ = decode_text(input);
    let charset = [None, Some("iso-8859-1"), Some("windows-1252"), Some("utf-16")][input.len() % 4];
    let Ok(text) = xml::decode(input, charset) else { return };
    let Ok(tree) = Tree::parse(
        &text,
        Limits {
            depth: 64,
            nodes: 10_000,
        },
    ) else {
        return;
    };
    let digest = |element: Element<'_>| {
        let mut digest = ContentDigest::default();
        digest.element(element, |_, _| true);
        digest.finish()
    };
    for element in tree.roots().flat_map(Element::subtree).take(4) {
        for copy in [
            element.copy(Carry::Meaning, ""),
            element.copy(Carry::Signed(&[]), ""),
            element.verbatim(&[]),
        ] {
            assert_eq!(
                digest(Tree::parse(&copy, Limits::NONE).unwrap().root().unwrap()),
                digest(element)
            );
        }
    }
}

/// An input is a workbook, a CSV file, or a workbook's parts: names and contents in turn, with a NUL after each.
///
/// The limits are small, and so is the directory. Guessing a code page reads the bytes once for each candidate, and an
/// import writes and checks the whole directory, so larger ones would take the fuzzer's time and reach nothing new.
fn spreadsheet(input: &[u8]) {
    const MOST_UNPACKED: usize = 1 << 15;
    const LONGEST_LIST: usize = 600;
    /// Empty rows do not count against the limit on cells, and each becomes a line end.
    const LONGEST_SHEET: usize = 1 << 18;
    static DIRECTORY: LazyLock<Directory> = LazyLock::new(|| {
        Directory::stored(
            1,
            "authority = [{ id = 'NCAESMAD1', role = 'NCA', location = 'ESMAD' }]",
        )
        .unwrap()
    });

    let file = if input.starts_with(b"PK\x03\x04") {
        input.to_vec()
    } else if input.contains(&0) {
        let pieces: Vec<&[u8]> = input.split(|byte| *byte == 0).collect();
        archive_of(pieces.chunks_exact(2).map(|pair| (pair[0], pair[1])))
    } else {
        input[..input.len().min(LONGEST_LIST)].to_vec()
    };
    let file_options = FileOptions {
        encoding: None,
        sheet: None,
        most_unpacked: MOST_UNPACKED,
    };
    let Ok(sheet) = read_file(&file, &file_options) else {
        return;
    };
    assert!(sheet.text.len() < LONGEST_SHEET);
    let top = DIRECTORY.authority("NCAESMAD1").map(|top| &**top);
    let options = ImportOptions {
        under: top.filter(|_| input.len() % 2 == 0),
        unchanged: [Unchanged::LeftOut, Unchanged::Written][input.len() / 2 % 2],
        new_tokens: false,
    };
    let list = cut(&sheet.text, LONGEST_LIST);
    let _ = import(&DIRECTORY, &list, options, &WORLD.hub.context).map_err(condensed);
}

fn distinguished_name(input: &[u8]) {
    if let Ok(dn) = Dn::parse(&String::from_utf8_lossy(input)) {
        assert_eq!(Dn::parse(dn.key()).as_ref(), Ok(&dn));
        assert_eq!(Dn::parse(&dn.to_string()).as_ref(), Ok(&dn));
        assert_eq!(dn.reversed().reversed(), dn);
    }
}

/// Whatever is read from a file can be judged as a chain with its CRLs.
fn key_file(input: &[u8]) {
    let Some((certificates, crls)) = read_any(input, "secret") else {
        return;
    };
    let offered: Vec<_> = certificates.iter().take(8).map(|it| it.der.clone()).collect();
    let mut trust = Trust::new(certificates.last().cloned().into_iter().collect()).unwrap();
    for crl in crls {
        let _ = trust.add_crl(crl, String::new());
    }
    if input.len() % 2 == 0 {
        trust.require_fresh_crls();
    }
    let _ = trust.warnings();
    let _ = trust.signer_among(&offered, Clock::system().now());
}

fn safeseanet(input: &[u8]) {
    let raw = Raw {
        bytes: input.to_vec().into(),
        ..Raw::default()
    };
    let caller = route_of(&raw)
        .dispatcher
        .filter(|id| WORLD.directory.authority(id).is_some());
    let raw = if input.len() % 4 == 0 {
        ssn::amend_header(raw, &[("TestId", "T")])
    } else {
        raw
    };
    let route = [ssn::ROUTE, ssn::SOAP_ROUTE][input.len() / 4 % 2];
    judge(route, caller.as_deref().unwrap_or("NCAESMAD1"), "", raw);
}

/// The input's first line holds the parameters of the `Content-Type`, and the rest is the body.
fn multipart(input: &[u8]) {
    let (parameters, body) = input.split_at(memchr::memchr(b'\n', input).unwrap_or_default());
    let content_type = format!("multipart/related; {}", String::from_utf8_lossy(parameters));
    let raw = Raw {
        bytes: body.to_vec().into(),
        ..Raw::default()
    };
    judge(ssn::SOAP_ROUTE, "NCAESMAD1", &content_type, raw);
}

/// Most inputs are signed first, or none would get past the signature.
fn collateral(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let wrapping = ecms::Wrapping {
        message_id: "1",
        technical_sender: PROVIDER,
        destination: None,
        channel: None,
    };
    let signed = || ecms::sign_messages(&text, &WORLD.bank);
    let (route, caller, prepared) = match input.len() % 8 {
        0 => (ecms::BUILT_IN_ROUTE, PROVIDER, Ok(text.to_string())),
        1 => (ecms::OUTSIDE_ROUTE, PROVIDER, Ok(text.to_string())),
        2 => (
            ecms::OUTSIDE_ROUTE,
            PROVIDER,
            signed().and_then(|it| ecms::envelop(&it, &wrapping, &WORLD.nsp)),
        ),
        3 => (
            "/ecms/outbound?party=PTYADEFF&reference=r",
            "application",
            Ok(text.to_string()),
        ),
        _ => (ecms::BUILT_IN_ROUTE, PROVIDER, signed()),
    };
    if let Ok(text) = prepared {
        judge(route, caller, "", Raw::of(text));
    }
}

/// Whatever comes in, all that the hub would write is well-formed.
fn judge(route: &str, caller: &str, content_type: &str, raw: Raw) {
    let World {
        hub,
        directory,
        runtime,
        ..
    } = &*WORLD;
    let (ingress, query) = hub.families.ingress(route).unwrap();
    let caller = Ok(directory.caller_by_principal(&directory.recipient(caller)).unwrap());
    let arrival = Arrival {
        query: query.into(),
        content_type: content_type.into(),
        ..Arrival::new(hub.clock.now(), Arc::clone(directory), caller, raw)
    };
    let Admission::Pending(pending) = ingress.admit(arrival) else {
        panic!("the caller is known")
    };
    let verdict = runtime
        .block_on(hub.rehearse(pending, &mut Workload::of_command()))
        .unwrap();
    let journalled = |id| {
        verdict.effects.iter().find_map(|effect| match effect {
            Effect::Journal(entry) if entry.item.id == id => Some(&entry.raw.bytes[..]),
            _ => None,
        })
    };
    let written = verdict.effects.iter().filter_map(|effect| match effect {
        Effect::Journal(entry) if entry.route.is_none() => Some(entry.raw.bytes.to_vec()),
        Effect::Send(outgoing) => {
            let copy = outgoing.body.clone()?.into_copy(journalled(outgoing.message));
            Some(copy.unwrap().to_vec())
        }
        _ => None,
    });
    for bytes in written.chain([verdict.answer.body.as_bytes().to_vec()]) {
        let text = str::from_utf8(&bytes).unwrap();
        Tree::parse(text, Limits::NONE).unwrap().root().unwrap();
    }
}
