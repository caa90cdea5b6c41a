import * as fc from "fast-check";
import assert from "node:assert/strict";
import { ConfigError, connect } from "../../mod.ts";
import { parseConf } from "../../lib/config/conf.ts";
import { defaultDataDir } from "../../lib/config/local_node.ts";
import type { NodeOptions } from "../../lib/config/options.ts";
import { resolveOptions } from "../../lib/config/resolve.ts";
import { btc, btcAsPlainUser, run } from "../support/cli.ts";
import { seeded } from "../support/helpers.ts";
import { exists, nodeProgram, tempDir, testWith } from "../support/needs.ts";
import { startNode, testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { rawServer, results } from "../support/servers.ts";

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
  [
    "the option chain may confirm the file's network",
    "regtest=1\n[regtest]\nrpcport=2",
    { chain: "regtest" },
    "127.0.0.1 2 regtest/.cookie",
  ],
  ["a lone CR ends a line", "regtest=1\r[regtest]\rrpcport=2", {}, "127.0.0.1 2 regtest/.cookie"],
  [
    "a top-level port leaves regtest its default",
    "regtest=1\nrpcport=1",
    {},
    "127.0.0.1 18443 regtest/.cookie",
  ],
  ["signet has its default port", "signet=1", {}, "127.0.0.1 38332 signet/.cookie"],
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

testWith(
  "permissions",
  "a near miss of an option's name is refused, and other keys pass",
  async () => {
    const options = { url: `http://127.0.0.1:${freePort()}`, user: "a", password: "b" };
    const SLIPS = {
      timeot: "timeout",
      Wallet: "wallet",
      cookie_file: "cookieFile",
      interceptors: undefined,
      proxi: "proxy",
      retires: "retries",
      header: "headers",
      port: undefined,
      from: undefined,
    };
    for (const [key, meant] of Object.entries(SLIPS)) {
      const connecting = connect({ ...options, [key]: 1 });
      if (meant) {
        await assert.rejects(connecting, {
          name: "ConfigError",
          message: new RegExp(`"${key}".* ${meant}\\?`),
        });
      } else await (await connecting).close();
    }
    await assert.rejects(connect({ nodes: [{ ...options, pasword: "b" } as never] }), /password\?/);
    await using node = await connect(options);
    await assert.rejects(node.call("uptime", [], { singal: null } as never), /signal\?/);
  },
);

testWith("permissions", "ipcconnect cannot ask for a socket beside rpcconnect", async () => {
  using dir = tempDir();
  const flags = [`-datadir=${dir.path}`, `-rpcport=${freePort()}`, "-rpcconnect=127.0.0.1"];
  for (const address of ["unix", "unix:other.sock"]) {
    await assert.rejects(
      connect({ flags: [...flags, `-ipcconnect=${address}`] }),
      /both ipcconnect .* and rpcconnect/,
    );
  }
  assert.equal(resolveOptions({ flags: [...flags, "-ipcconnect=auto"] }).targets[0].ipc, undefined);
});

testWith("permissions", "a cookie file that is huge or endless is refused at once", async () => {
  using dir = tempDir();
  Deno.writeTextFileSync(`${dir.path}/cookie`, "");
  Deno.truncateSync(`${dir.path}/cookie`, 3 * 2 ** 30);
  await using server = rawServer(results);
  for (const cookieFile of [`${dir.path}/cookie`, "/dev/zero"]) {
    await using node = await connect({ url: server.url, cookieFile });
    await assert.rejects(node.call("uptime"), {
      name: "AuthError",
      message: /over the limit of 8 KiB/,
    });
  }
});

testWith("permissions", "each node of a list keeps its own login, and shares the rest", () => {
  const { targets } = resolveOptions({
    nodes: [{ url: "http://a.invalid" }, { url: "http://own:secret@b.invalid" }, {
      url: "http://c.invalid",
      cookieFile: "/c",
    }],
    user: "all",
    password: "shared",
    proxy: "socks5h://127.0.0.1:1",
  });
  assert.deepEqual(
    targets.map(({ http }) => [Object.values(http!.login).join(" "), http!.proxy?.port]),
    [
      ["password all shared", 1],
      ["password own secret", 1],
      ["cookie /c", 1],
    ],
  );
});

testWith("knots", "a Windows-1252 password in bitcoin.conf is sent as its bytes", async () => {
  using dir = tempDir();
  const port = freePort();
  const conf =
    `regtest=1\r\n# caf\xe9\r\nrpcuser=a\r\nrpcpassword=p\xe4ss\x80\r\n[regtest]\r\nrpcport=${port}\r\n`;
  Deno.writeFileSync(
    `${dir.path}/bitcoin.conf`,
    Uint8Array.from(conf, (char) => char.charCodeAt(0)),
  );
  await using regtest = await startNode("knots", { datadir: dir.path, port });
  const args = [`-datadir=${dir.path}`, "getblockcount"];
  assert.ok(!exists(regtest.cookieFile));
  assert.equal((await run([nodeProgram("knots", "bitcoin-cli")!, ...args])).stdout, "0\n");
  assert.equal((await btc(["call", ...args])).stdout, "0\n");
});

testOnNodes(
  ["knots"],
  "a configuration that cannot be read is skipped, and failures say so",
  async (regtest) => {
    const conf = `${regtest.datadir}/bitcoin.conf`;
    Deno.writeTextFileSync(`${regtest.datadir}/private.conf`, "", { mode: 0 });
    const CASES = [
      ["", 0, /bitcoin.conf was skipped: permission denied/],
      ["includeconf=private.conf", 0o600, /private.conf was skipped: permission denied/],
      ["includeconf=absent.conf", 0o600, /absent.conf was skipped: it does not exist/],
    ] as const;
    for (const [text, mode, message] of CASES) {
      Deno.writeTextFileSync(conf, text, { mode: 0o600 });
      Deno.chmodSync(conf, mode);
      const { stdout, stderr } = await btcAsPlainUser(["call", ...regtest.flags, "getblockcount"]);
      assert.deepEqual([stdout, stderr], ["0\n", ""]);
      assert.match((await btcAsPlainUser(["doctor", ...regtest.flags])).stdout, message);
      for (const wrong of ["-rpcpassword=wrong", `-rpcport=${freePort()}`]) {
        assert.match(
          (await btcAsPlainUser(["call", ...regtest.flags, wrong, "uptime"])).stderr,
          message,
        );
      }
      Deno.chmodSync(conf, 0o600);
    }
    const named = await btcAsPlainUser(["call", ...regtest.flags, "-conf=private.conf", "uptime"]);
    assert.match(named.stderr, /Cannot read the configuration .*permission denied/);
  },
  { needs: ["modes"] },
);

testWith("permissions", "the option chain may not contradict the file's network", () => {
  using dir = tempDir();
  Deno.writeTextFileSync(`${dir.path}/bitcoin.conf`, "signet=1");
  assert.throws(() => resolveHttp({ datadir: dir.path, chain: "regtest" }), /chosen twice/);
  assert.throws(() => resolveHttp({ datadir: dir.path, flags: ["-chain=signet"] }), /chosen twice/);
});
