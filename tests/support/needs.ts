// What a test needs from the machine. A test whose need is not met is skipped and says why,
// unless BTC_TEST_REQUIRE lists that need: then it fails. CI lists all that it installs.

import { fileURLToPath } from "node:url";

const PERMITTED = (["read", "write", "net", "env", "run", "sys"] as const)
  .every((name) => Deno.permissions.querySync({ name }).state === "granted");

/** A path inside the checkout. */
export const repoPath = (path = "") => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A path inside the folder of recordings and wire tables that lies beside the checkout. */
export const sharedPath = (path = "") => repoPath(`../shared/${path}`);

/** An environment variable, if we may read it. */
export const setting = (name: string) => (PERMITTED && Deno.env.get(name)) || undefined;

export function exists(path: string) {
  try {
    return PERMITTED && Boolean(Deno.statSync(path));
  } catch {
    return false;
  }
}

export const onPath = (program: string) =>
  (setting("PATH") ?? "").split(":").map((dir) => `${dir}/${program}`).find(exists);

/** A program on PATH, or among the system's, which a plain user's PATH may lack. */
export const programPath = (program: string) =>
  onPath(program) ?? [`/usr/sbin/${program}`].find(exists);

/** The real nodes that tests run on. Each is a folder of BTC_TEST_NODES with a `bin` inside. */
export const NODES = ["knots", "29.4", "30.3", "31.1", "31.99", "chain"] as const;
export type NodeName = typeof NODES[number];

/** The path of a node's program, if that node is on this machine. */
export function nodeProgram(name: NodeName, program: "node" | "bitcoin-cli" = "node") {
  const files = program === "node" ? ["bitcoin-node", "bitcoind"] : [program];
  return (setting("BTC_TEST_NODES")?.split(":") ?? [])
    .flatMap((dir) => files.map((file) => `${dir}/${name}/bin/${file}`)).find(exists);
}

/** The words that make file modes apply to a program. Root has to give up its overrides for that. */
export const plainUser = () =>
  Deno.uid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : [];

/** Where Debian's librust-*-dev packages put their crates. */
export const DEBIAN_CRATES = "/usr/share/cargo/registry";

const hasDebianCrate = (crate: string) =>
  exists(DEBIAN_CRATES) &&
  [...Deno.readDirSync(DEBIAN_CRATES)].some(({ name }) => name.startsWith(`${crate}-`));

const CHECKS = {
  modes: () =>
    Deno.uid() !== 0 ||
    (Boolean(onPath("setpriv")) &&
      new Deno.Command("setpriv", { args: [...plainUser().slice(1), "true"] }).outputSync()
        .success),
  /** Files, sockets and processes: `deno test -P`. Every other need includes this one. */
  permissions: () => PERMITTED,
  shared: () => exists(sharedPath("wire")),
  capnp: () => Boolean(onPath("capnp")) && exists("/usr/include/capnp/schema.capnp"),
  "c++": () => Boolean(onPath("g++") && onPath("capnpc-c++")) && exists("/usr/include/capnp/rpc.h"),
  shells: () => ["bash", "zsh", "fish", "script"].every(onPath),
  openssl: () => Boolean(onPath("openssl")),
  proxies: () => ["nginx", "haproxy", "microsocks"].every(programPath),
  /** Debian's Rust, and its crates. */
  rust: () => exists("/usr/bin/cargo") && ["serde_json", "serde_derive"].every(hasDebianCrate),
  /** The compiled executable. */
  executable: () => Boolean(setting("BTC_TEST_EXECUTABLE")),
  /** Deno 1.41, which `compile:offline` fetches. */
  "deno-1.41": () => exists(setting("DENO_1_41") ?? ""),
  /** The newest Deno that is refused. */
  "deno-2.7": () => exists(setting("DENO_2_7") ?? ""),
  "kj-tls": () => exists("/usr/include/kj/compat/tls.h") && exists("/usr/include/openssl/ssl.h"),
  /** Node 22 or later, with npm beside it. */
  nodejs: () => Boolean(setting("BTC_TEST_NODEJS")),
};

export type Need = keyof typeof CHECKS | NodeName;

const isMet = (need: Need) =>
  need in CHECKS ? CHECKS[need as keyof typeof CHECKS]() : Boolean(nodeProgram(need as NodeName));

/** Registers a test that runs only where its needs are met. */
export function testWith(
  needs: Need | Need[],
  name: string,
  fn: (t: Deno.TestContext) => void | Promise<void>,
) {
  const missing = PERMITTED ? [needs].flat().filter((need) => !isMet(need)) : ["permissions"];
  const required = setting("BTC_TEST_REQUIRE")?.split(",") ?? [];
  if (missing.length === 0) return Deno.test(name, fn);
  Deno.test({
    name: `${name} (skipped: needs ${missing.join(", ")})`,
    ignore: !missing.every((need) => required.includes(need)),
    fn() {
      throw new Error(`This run requires ${missing.join(", ")}, which is missing`);
    },
  });
}

/** A new folder that is removed on disposal. */
export function tempDir() {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "btc-test-" }));
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
