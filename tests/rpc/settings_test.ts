import * as fc from "fast-check";
import assert from "node:assert/strict";
import { ConfigError } from "../../mod.ts";
import { parseConf } from "../../lib/config/conf.ts";
import { defaultDataDir } from "../../lib/config/local_node.ts";
import type { NodeOptions } from "../../lib/config/options.ts";
import { resolveOptions } from "../../lib/config/resolve.ts";
import { seeded } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";

const resolveHttp = (options: NodeOptions) => resolveOptions(options).targets[0].http!;

const CASES: [string, string, NodeOptions, string][] = [
  [
    "a top-level port counts on mainnet",
    "rpcport=1\n[regtest]\nrpcport=2",
    {},
    "127.0.0.1 1 .cookie",
  ],
  [
    "a section's port counts there",
    "rpcport=1\n[regtest]\nrpcport=2",
    { chain: "regtest" },
    "127.0.0.1 2 regtest/.cookie",
  ],
  ["a lone CR ends a line", "regtest=1\r[regtest]\rrpcport=2", {}, "127.0.0.1 2 regtest/.cookie"],
  ["testnet has its own folder", "testnet=1", {}, "127.0.0.1 18332 testnet3/.cookie"],
  [
    "signet and testnet4 have their ports",
    "chain=testnet4",
    {},
    "127.0.0.1 48332 testnet4/.cookie",
  ],
  ["IPv6 may have a port", "rpcconnect=[::1]:5", { flags: ["-signet"] }, "::1 5 signet/.cookie"],
  ["IPv6 may be bare", "rpcconnect=::1", {}, "::1 8332 .cookie"],
  [
    "a named cookie beats the file's password",
    "rpcpassword=x",
    { cookieFile: "c" },
    "127.0.0.1 8332 c",
  ],
  [
    "a URL's port names its network",
    "",
    { url: "http://localhost:18443" },
    "localhost 18443 regtest/.cookie",
  ],
];
for (const [name, conf, options, expected] of CASES) {
  testWith("permissions", `settings: ${name}`, () => {
    using dir = tempDir();
    Deno.writeTextFileSync(`${dir.path}/bitcoin.conf`, conf);
    const { endpoint, login } = resolveHttp({ datadir: dir.path, ...options });
    assert.equal(
      `${endpoint.host} ${endpoint.port} ${
        login.kind === "cookie" && login.path.slice(dir.path.length + 1)
      }`,
      expected,
    );
  });
}

Deno.test("a remote URL gets none of this machine's secrets, and an error does not show one", () => {
  assert.deepEqual(resolveHttp({ url: "https://node.example:8332", chain: "main" }).login, {
    kind: "none",
  });
  assert.throws(
    () => resolveHttp({ url: "ftp://a:s3cret@b" }),
    ({ message }: Error) => !message.includes("s3cret"),
  );
  assert.throws(
    () => parseConf("\nrpcpassword=some#pass", "f"),
    ({ message }: Error) => /line 2 of f/.test(message) && !/some/.test(message),
  );
});

testWith("permissions", "each system has Core's data folder", () => {
  const variable = (name: string) => `/${name}`;
  assert.deepEqual(["linux", "darwin", "windows"].map((os) => defaultDataDir(os, variable)), [
    "/HOME/.bitcoin",
    "/HOME/Library/Application Support/Bitcoin",
    "/LOCALAPPDATA\\Bitcoin",
  ]);
});

Deno.test("any configuration is read or refused by line, whatever its spacing and line ends", async () => {
  const word = fc.constantFrom(
    "rpcport",
    "no",
    "regtest",
    ".",
    "=",
    "[",
    "]",
    "#",
    "-",
    "1",
    "é",
    "conf",
    "\0",
  );
  await fc.assert(
    fc.property(
      fc.array(fc.array(word, { maxLength: 5 }).map((words) => words.join(""))),
      (lines) => {
        const read = (text: string) => {
          try {
            return parseConf(text, "f");
          } catch (error) {
            assert.ok(error instanceof ConfigError && /line \d+ of f/.test(error.message));
            return error.message;
          }
        };
        assert.deepEqual(
          read(lines.map((line) => ` \t${line.replace("=", "= ")} \r\n`).join("")),
          read(lines.map((line) => line.replace("=", "= ")).join("\n")),
        );
      },
    ),
    seeded(2000),
  );
});
