import * as fc from "fast-check";
import assert from "node:assert/strict";
import { tryParse } from "../../lib/common/json.ts";
import { findSyntaxError } from "../../lib/openrpc/read/json_syntax.ts";
import { generate } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { failure, seeded } from "../support/helpers.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { assertDeno, generateFrom, recordedSpec, recording, specPath } from "./support.ts";

const FILES = ["methods.ts", "mod.ts", "options.ts", "types.ts"];
const read = (folder: string) => FILES.map((name) => Deno.readTextFileSync(`${folder}/${name}`));
const specOf = (...methods: object[]) => ({
  openrpc: "1.3.2",
  info: { title: "T", version: "31.0.0" },
  methods,
});
const returning = (schema: unknown) =>
  specOf({ name: "get", params: [], result: { name: "result", schema } });

testWith(
  "shared",
  "clients with prose, of Knots and of both dialects are formatted, lint-clean and strict",
  async () => {
    using dir = tempDir();
    assert.deepEqual(
      await generateFrom(recording("patched-export.openrpc.json"), dir.path, "patched"),
      [],
    );
    assert.deepEqual(
      await generateFrom(recording("v32.getopenrpcinfo.json"), dir.path, "native"),
      [],
    );
    assert.deepEqual(await generateFrom(await recordedSpec("knots"), dir.path, "knots"), []);
    for (const command of [["fmt", "--check"], ["lint"], ["check"]]) {
      await assertDeno(
        dir.path,
        ...command,
        "patched",
        "native",
        "knots",
      );
    }
    assert.match(
      read(`${dir.path}/patched`)[3],
      /interface GetTxOutResult\w* \{[^}]*value: number;/,
    );
  },
);

testWith("permissions", "the shipped clients compile under strict tsc", async () => {
  // It reads the environment as it loads, which takes a permission.
  const { default: ts } = await import("typescript");
  const program = ts.createProgram(
    ["v29", "v30", "v31", "v32", "portable"].map((name) =>
      repoPath(`lib/generated/${name}/mod.ts`)
    ),
    {
      strict: true,
      noUncheckedIndexedAccess: true,
      exactOptionalPropertyTypes: true,
      noUnusedLocals: true,
      noEmit: true,
      allowImportingTsExtensions: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      types: [],
    },
  );
  assert.deepEqual(
    ts.getPreEmitDiagnostics(program).map(({ messageText }) =>
      ts.flattenDiagnosticMessageText(messageText, " ")
    ),
    [],
  );
});

testWith("permissions", "text in a spec stays text", async () => {
  using dir = tempDir();
  const texts = [
    "*/ throw 1; /*",
    '"+(()=>{throw 1})()+"',
    "'`${Deno.exit(3)}`",
    "a\u2028throw 1",
    "a\nthrow 1\r",
    "__proto__",
    "constructor",
    "then",
    "default",
    "options",
    "\\",
    "@ts-nocheck",
    "../../x",
    "9",
    "é\0",
  ];
  const methods = texts.map((text, at) => {
    const properties = Object.fromEntries(
      texts.map((name) => [name, { const: name, description: text, default: text }]),
    );
    const params = texts.map((name, index) => ({
      name,
      description: text,
      required: index === at,
      schema: { type: "string", "x-bitcoin-default-hint": text },
    }));
    return {
      name: text,
      description: text,
      params,
      "x-bitcoin-category": text,
      result: { name: "r", schema: { type: "object", properties } },
    };
  });
  await generateFrom(
    { ...specOf(...methods), info: { title: texts[0], version: texts[4] } },
    dir.path,
  );
  for (const command of [["check"], ["lint"], ["fmt", "--check"]]) {
    await assertDeno(dir.path, ...command, "client");
  }
  const { BitcoinRpc } = await import(`${dir.path}/client/mod.ts`);
  const rpc = new BitcoinRpc({ call: (...sent: unknown[]) => Promise.resolve(sent) });
  const members = Object.getOwnPropertyNames(BitcoinRpc.prototype).slice(1);
  const sent = await Promise.all(members.map((name) => rpc[name]("given")));
  assert.deepEqual(
    sent.sort(),
    texts.map((text, at) => [text, [...Array(at).fill(null), "given"]]).sort(),
  );
  assert.deepEqual([...Deno.readDirSync(dir.path)].map(({ name }) => name).sort(), [
    "client",
    "client.json",
  ]);
});

testWith("permissions", "generate() refuses a misspelt option, and ignores others", async () => {
  using dir = tempDir();
  const generateWith = (options: object) => generate(specPath("v31"), dir.path, "31", options);
  await assert.rejects(generateWith({ onWarnings: () => {} }), {
    name: "ConfigError",
    message: 'Unknown option "onWarnings": did you mean onWarning?',
  });
  assert.deepEqual([...Deno.readDirSync(dir.path)], []);
  await generateWith({ wallet: "hot" });
  assert.deepEqual([...Deno.readDirSync(dir.path)].map(({ name }) => name).sort(), FILES);
});

testWith("permissions", "a path in a version writes nothing", async () => {
  using dir = tempDir();
  Deno.writeTextFileSync(
    `${dir.path}/s.json`,
    JSON.stringify({ ...returning({}), info: { version: "../../31" } }),
  );
  assert.equal((await btc(["codegen", "s.json"], { cwd: dir.path })).code, 1);
  assert.equal((await btc(["codegen", "../31"], { cwd: dir.path })).code, 1);
  await assert.rejects(generate(`${dir.path}/s.json`, `${dir.path}/out`, "../31"), /version/);
  assert.equal([...Deno.readDirSync(dir.path)].length, 1);
});

testWith(
  "permissions",
  "an unknown condition gives a warning and the union, and an empty schema is fine",
  async () => {
    using dir = tempDir();
    const oneOf = [{ type: "string", description: "on Mondays" }, {
      type: "number",
      description: "else",
    }];
    const warnings = await generateFrom(
      specOf({ name: "get", params: [{ name: "x", schema: {} }], result: { schema: { oneOf } } }),
      dir.path,
    );
    assert.match(warnings.join(), /unknown condition "on Mondays"/);
    assert.match(
      read(`${dir.path}/client`).join(),
      /x\?: unknown;[^]*type GetResult = string \| number;/,
    );
  },
);

const utf16 = (text: string, little: boolean) => {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let at = 0; at < text.length; at++) view.setUint16(at * 2, text.charCodeAt(at), little);
  return new Uint8Array(view.buffer);
};

testWith("permissions", "a spec gives the same client however it was saved", async () => {
  using dir = tempDir();
  const text = Deno.readTextFileSync(specPath("v31"));
  const windows = "\ufeff" + text.replaceAll("\n", "\r\n");
  for (
    const saved of [
      windows,
      utf16(windows, true),
      utf16(windows, false),
      `{"jsonrpc":"2.0","result":${text},"id":1}`,
    ]
  ) {
    Deno.writeFileSync(
      `${dir.path}/s.json`,
      typeof saved === "string" ? new TextEncoder().encode(saved) : saved,
    );
    await generate(`${dir.path}/s.json`, `${dir.path}/out`, "31");
    assert.ok(read(`${dir.path}/out`).join() === read(repoPath("lib/generated/v31")).join());
  }
});

const doubling = Object.fromEntries(
  Array.from(
    { length: 30 },
    (_, at) => [
      at,
      at === 29
        ? {}
        : { properties: { a: { $ref: `#/d/${at + 1}` }, b: { $ref: `#/d/${at + 1}` } } },
    ],
  ),
);
const BROKEN: [string, unknown, RegExp][] = [
  ["a stray comma", '{\n  "methods": [1,]\n}', /not JSON at line 2, column 17/],
  ["a cut", '{"methods": [{"name": "a', /cut off at line 1, column 25/],
  ["nothing", "", /is empty/],
  [
    "a node's error",
    { error: { message: "Method not found" } },
    /node's error, "Method not found"/,
  ],
  [
    "a wrong type",
    returning({ properties: { a: { type: "text" } } }),
    /methods\[0\] \(get\).result.schema.properties.a.type is not a type/,
  ],
  ["two methods of one name", specOf({ name: "a" }, { name: "a" }), /methods\[1\].name repeats/],
  ["deep nesting", "[".repeat(1e6), /nested over 100 deep at line 1, column 101/],
  [
    "a cyclic $ref",
    { ...returning({ $ref: "#/d" }), d: { items: { $ref: "#/d" } } },
    /cyclic \$ref #\/d/,
  ],
  ["$refs that double", { ...returning({ $ref: "#/d/0" }), d: doubling }, /expand to over/],
  ["a $ref to another file", returning({ $ref: "other.json" }), /outside this file/],
  ["too many bytes", " ".repeat(2 ** 26 + 1), /over the limit of 64 MiB/],
];
for (const [name, content, message] of BROKEN) {
  testWith(
    "permissions",
    `a spec with ${name} is refused, and the earlier output stays`,
    async () => {
      using dir = tempDir();
      await generateFrom(returning({ type: "null" }), dir.path);
      const before = read(`${dir.path}/client`);
      Deno.writeTextFileSync(
        `${dir.path}/bad.json`,
        typeof content === "string" ? content : JSON.stringify(content),
      );
      const error = await failure(generate(`${dir.path}/bad.json`, `${dir.path}/client`, "31"));
      assert.deepEqual([error.name, error.message.includes("bad.json")], ["SpecError", true]);
      assert.match(error.message, message);
      assert.deepEqual(read(`${dir.path}/client`), before);
    },
  );
}

/** Each text is cut in two at its first mistake. */
const SYNTAX_ERRORS = [
  { name: "a missing comma", good: "[1 ", bad: "2]" },
  { name: "a missing colon", good: '{"a" ', bad: "1}" },
  { name: "a key that is no string", good: '{"a":1,', bad: "2:3}" },
  { name: "the wrong closing bracket", good: '{"a":[1', bad: "}}" },
  { name: "an unknown escape", good: '["a\\n', bad: '\\x"]' },
  { name: "a line break in a string", good: '["a', bad: '\n"]' },
  { name: "a second value", good: "{} ", bad: "{}" },
];
for (const { name, good, bad } of SYNTAX_ERRORS) {
  Deno.test(`the place of a syntax error is exact for ${name}`, () => {
    assert.throws(() => JSON.parse(good + bad), SyntaxError);
    assert.equal(findSyntaxError(good + bad), good.length);
  });
}

Deno.test("the place of a syntax error is never before the damage, and is the end for whole JSON", async () => {
  await fc.assert(
    fc.property(fc.json(), fc.nat(), fc.constantFrom(...'{}[],:"\\x\n'), (json, place, char) => {
      assert.equal(findSyntaxError(json), json.length);
      const at = place % (json.length + 1);
      const damaged = json.slice(0, at) + char + json.slice(at);
      // A word or an escape that is cut is reported at its start.
      if (tryParse(damaged) === undefined) assert.ok(findSyntaxError(damaged) >= at - 5);
    }),
    seeded(500),
  );
});

testWith(
  "permissions",
  "codegen --check fails on stale output, and one bad spec writes no client",
  async () => {
    using dir = tempDir();
    const codegen = (...args: string[]) => btc(["codegen", ...args], { cwd: dir.path });
    assert.equal((await codegen("31", "--check")).code, 1);
    await codegen("31");
    assert.equal((await codegen("31", "--check")).code, 0);
    Deno.writeTextFileSync(`${dir.path}/output/v31/types.ts`, "// mine");
    assert.match((await codegen("31", "--check")).stderr, /^output\/v31\/types.ts is stale/);
    Deno.mkdirSync(`${dir.path}/specs`);
    Deno.copyFileSync(specPath("v31"), `${dir.path}/specs/v31_1_0_openrpc.json`);
    Deno.writeTextFileSync(`${dir.path}/specs/v32_0_0_openrpc.json`, "{");
    assert.deepEqual([(await codegen("all")).code, read(`${dir.path}/output/v31`)[3]], [
      1,
      "// mine",
    ]);
  },
);

testWith(
  "permissions",
  "spec diff marks what breaks callers, and spec list shows the preview",
  async () => {
    const changes = (await btc(["spec", "diff", "30", specPath("v31"), "--json"])).stdout.trim()
      .split("\n").map((line) => JSON.parse(line));
    const find = (method: string, path = "") =>
      changes.find((each) => each.method === method && each.path === path);
    const brief = [
      find("settxfee"),
      find("getmempoolcluster"),
      find("getwalletinfo", "paytxfee"),
      find("gettxspendingprevout", "options"),
    ]
      .map(({ change, what, breaking }) => `${change} ${what} ${breaking}`);
    assert.deepEqual(brief, [
      "removed method true",
      "added method false",
      "removed field true",
      "added parameter false",
    ]);
    assert.equal((await btc(["spec", "diff", "31", "31.1"])).stdout, "0 changes, 0 breaking\n");
    assert.match((await btc(["spec", "list"])).stdout, /^v32 +31.99.0 .*preview/m);
  },
);
