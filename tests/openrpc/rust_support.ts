// Builds the generated Rust, with Debian's compiler and Debian's crates.

import assert from "node:assert/strict";
import { staleFiles, writeFiles } from "../../lib/emit/output_files.ts";
import { generate } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { DEBIAN_CRATES, repoPath, setting, tempDir } from "../support/needs.ts";
import { HOSTILE_KEYS, HOSTILE_SPEC } from "./hostile_spec.ts";
import { SHIPPED, specPath } from "./support.ts";

export type Client = keyof typeof SHIPPED;
export const CLIENTS = Object.keys(SHIPPED) as Client[];

const CARGO_CONFIG = `[source.crates-io]
replace-with = "debian"

[source.debian]
directory = "${DEBIAN_CRATES}"
`;

const WORKSPACE = `[workspace]
members = ["crates/*"]

[profile.dev]
debug = false
incremental = false
`;

const manifest = (name: string, edition: number, more = "") =>
  `[package]
name = "${name}"
version = "0.0.0"
edition = "${edition}"

[dependencies]
serde = { version = "1", features = ["derive"] }
serde_json = "1"
${more}`;

/** Makes every warning an error, and turns on those that strict crates do. */
const STRICT = "//! A crate with nothing else in it.\n" +
  "#![deny(warnings, missing_docs, missing_debug_implementations, rust_2018_idioms)]\n";

/** A generated function that takes no options. */
export interface RustFunction {
  name: string;
  method: string;
  /** The types of its parameters. */
  types: string[];
  /** The arguments that it sets by itself, such as `verbosity` and 2, as its comment has them. */
  sets: [name: string, value: unknown][];
}

/** The functions of a methods.rs that take no options. A method's plain function comes first. */
export function plainFunctions(methods: string): RustFunction[] {
  const pattern = /((?: *\/\/\/.*\n)*) *pub async fn (\w+)\(([^]*?)\) -> [^]*?self\.call\("(.*?)"/g;
  return [...methods.matchAll(pattern)]
    .map(([, comment, name, parameters, method]): RustFunction => {
      const conditions = comment.includes(`Calls \`${method}\` with`) ? comment : "";
      return {
        name,
        method,
        types: [...parameters.matchAll(/\w+: (\S+)/g)].map(([, type]) => type.replace(/,$/, "")),
        sets: [...conditions.matchAll(/`(\w+) = (.*?)`/g)]
          .map(([, argument, value]) => [argument, JSON.parse(value)]),
      };
    })
    .filter(({ types }) => !types.at(-1)?.endsWith("Options"));
}

/** Any value of a type. The canned node does not look at it. */
function anyValueOf(type: string) {
  if (type === "&GetBlockStatsHashOrHeight") return `${type}::Height(0)`;
  if (type === "&GetBlockTemplateTemplateRequest") return `${type}::new(vec![])`;
  return /^&[A-Z]/.test(type) ? "&Default::default()" : "Default::default()";
}

/** Writes the program that gives recorded results to the functions of one version. */
function replayProgram(client: Client, functions: RustFunction[]) {
  const arms = functions.map(({ name, types }) =>
    `"${name}" => outcome(now(raw.${name}(${types.map(anyValueOf).join(", ")}))),`
  );
  return `use ${client}::${client}::*;
use support::{now, outcome, replay};

fn main() {
    replay(|node, function| {
        let raw = node.raw();
        match function { ${arms.join("\n")} _ => unreachable!() }
    });
}
`;
}

/** The examples of docs/rust.md, on a stand-in that has the signature of corepc's client. */
function docsModule() {
  const page = Deno.readTextFileSync(repoPath("docs/rust.md"));
  const blocks = [...page.matchAll(/^```rust\n([^]*?)^```/gm)].map(([, text]) => text);
  const source = blocks.join("\n").replace(/^pub mod v31;$/m, "").replaceAll(
    "crate::v31",
    "v31::v31",
  );
  // Only the crate that has the trait may implement it for a foreign type, so this one is local.
  return `${source}
mod corepc_client {
    pub mod client_async {
        pub type Error = std::io::Error;
        pub struct Client(pub support::Node);
        impl Client {
            pub async fn call<T: for<'a> serde::de::Deserialize<'a>>(
                &self, method: &str, args: &[serde_json::Value],
            ) -> Result<T, Error> {
                Ok(serde_json::from_value(self.0.call(method, args).await?)?)
            }
        }
    }
}

pub async fn run(node: support::Node) {
    pay(&Client(node)).await.unwrap();
}
`;
}

/** The files of a client, by their names. */
async function generated(spec: string, version: string, onWarning?: (text: string) => void) {
  using dir = tempDir();
  await generate(spec, dir.path, version, { lang: "rust", onWarning });
  return readFolder(dir.path);
}

function readFolder(folder: string) {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
  return new Map(names.map((name) => [name, Deno.readTextFileSync(`${folder}/${name}`)]));
}

/** Writes the crates, and gives the functions of each client. */
async function writeWorkspace(root: string) {
  const files = new Map<string, string>();
  const add = (path: string, text: string) => files.set(`${root}/${path}`, text);
  const addAll = (folder: string, texts: Map<string, string>) => {
    for (const [name, text] of texts) add(`${folder}/${name}`, text);
  };
  add(".cargo/config.toml", CARGO_CONFIG);
  add("Cargo.toml", WORKSPACE);

  // Each version is alone in its crate, so v31::v31 is the module `v31` of the crate `v31`.
  const functions = {} as Record<Client, RustFunction[]>;
  for (const client of CLIENTS) {
    const texts = await generated(specPath(client), client.slice(1), assert.fail);
    add(`crates/${client}/Cargo.toml`, manifest(client, 2021));
    add(`crates/${client}/src/lib.rs`, `${STRICT}pub mod ${client};\n`);
    addAll(`crates/${client}/src/${client}`, texts);
    functions[client] = plainFunctions(texts.get("methods.rs")!);
    add(`crates/program/src/bin/replay_${client}.rs`, replayProgram(client, functions[client]));
  }

  // `mod empty` is private and unused, which is when Rust warns of dead code.
  add("crates/hostile/Cargo.toml", manifest("hostile", 2018));
  add("crates/hostile/src/lib.rs", `${STRICT}pub mod v31;\nmod empty;\n`);
  const empty = { ...HOSTILE_SPEC, methods: HOSTILE_SPEC.methods.slice(1, 2) };
  for (const [name, spec] of Object.entries({ v31: HOSTILE_SPEC, empty })) {
    Deno.writeTextFileSync(`${root}/${name}.json`, JSON.stringify(spec));
    addAll(`crates/hostile/src/${name}`, await generated(`${root}/${name}.json`, "31"));
  }

  const crates = [...CLIENTS, "hostile"].map((name) => `${name} = { path = "../${name}" }\n`);
  const library = '[lib]\nname = "support"\npath = "src/support.rs"\n';
  add("crates/program/Cargo.toml", manifest("program", 2021, crates.join("") + library));
  addAll("crates/program/src", readFolder(repoPath("tests/openrpc/rust")));
  add("crates/program/src/docs.rs", docsModule());
  const result = Object.fromEntries(HOSTILE_KEYS.map((key) => [key, key]));
  add("crates/program/src/hostile_result.json", JSON.stringify(result));

  // Cargo goes by the time of a file, so one that has not changed is left alone.
  writeFiles(new Map(staleFiles(files).map((path) => [path, files.get(path)!])));
  return functions;
}

async function succeed(command: string[], options = {}) {
  const { code, stdout, stderr } = await run(command, options);
  assert.equal(code, 0, `${command[0]} failed:\n${stderr.slice(0, 8000)}${stdout.slice(0, 2000)}`);
  return { stdout, stderr };
}

/** The folder that BTC_TEST_RUST_DIR names, which is kept, or else one for this run. */
function workspaceFolder() {
  const kept = setting("BTC_TEST_RUST_DIR");
  if (kept) {
    Deno.mkdirSync(kept, { recursive: true });
    return Deno.realPathSync(kept);
  }
  const dir = tempDir();
  addEventListener("unload", dir[Symbol.dispose]);
  return dir.path;
}

async function build() {
  const root = workspaceFolder();
  const functions = await writeWorkspace(root);

  // Debian's cargo must find Debian's rustc, whatever is on PATH or in RUSTC and RUSTFLAGS.
  const env = { PATH: "/usr/bin:/bin", CARGO_HOME: `${root}/home` };
  const options = { cwd: root, env, clearEnv: true };
  const cargo = (...args: string[]) => succeed(["/usr/bin/cargo", ...args, "--offline"], options);

  const { stderr: log } = await cargo("build", "--bin=program");
  // `cargo doc` would go through serde again, so rustdoc is given the crates that are built.
  const rustdoc = (crate: string, ...args: string[]) =>
    succeed([
      "/usr/bin/rustdoc",
      `crates/${crate}/src/lib.rs`,
      `--crate-name=${crate}`,
      "--edition=2018",
      "-Ltarget/debug/deps",
      "--extern=serde",
      "--extern=serde_json",
      ...args,
    ], options);
  const check = async (...args: string[]) =>
    (await succeed([`${root}/target/debug/program`, ...args])).stdout;
  // These programs are slow to build, and of no use without the recordings, so they come on demand.
  const replay = async (client: Client, stdin: string) => {
    await cargo("build", "--bins");
    return (await succeed([`${root}/target/debug/replay_${client}`], { stdin })).stdout;
  };
  return { root, functions, log, rustdoc, check, replay };
}

let workspace: ReturnType<typeof build> | undefined;

/** The built workspace. Compiling is slow, so the tests of a file share one. */
export const rustWorkspace = () => workspace ??= build();
