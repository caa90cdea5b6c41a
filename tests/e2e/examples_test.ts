// Checks the examples in the doc comments of the hand-written entry points.
//
// A `ts` block is type-checked and run. In it, a comment after `console.log(…);` is the line that
// the call must print. A `ts needs-node` block is only type-checked.

import assert from "node:assert/strict";
import manifest from "../../deno.json" with { type: "json" };
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { deno, linkPackage } from "./project.ts";

/** The part of the output of `deno doc --json` that is read here. */
interface DocOutput {
  nodes: Record<string, { module_doc?: JsDoc; symbols: DocSymbol[] }>;
}

interface DocSymbol {
  name: string;
  declarations: { kind: string; jsDoc?: JsDoc }[];
}

interface JsDoc {
  doc?: string;
  tags?: { kind: string; doc?: string }[];
}

interface Example {
  /** The export or the entry point that it belongs to. */
  owner: string;
  /** What follows the three backticks. */
  label: string;
  code: string;
}

/** What one example did. */
interface Outcome {
  printed: string[];
  error?: string;
}

const ENTRY_POINTS = Object.values(manifest.exports).filter((path) =>
  !path.includes("/generated/")
);
const RUNNABLE = "ts";
const LABELS = [RUNNABLE, "ts needs-node"];

/** Imports each of its arguments in an empty folder, and prints their outcomes as JSON. */
const RUNNER = `
const root = Deno.cwd();
const report = console.log;
const show = (value) => typeof value === "string" ? value : Deno.inspect(value);
const outcomes = [];
Deno.unrefTimer(setTimeout(() => {
  throw new Error(Deno.args[outcomes.length - 1] + ", or an example before it, does not end");
}, 300_000));
for (const [index, file] of Deno.args.entries()) {
  const outcome = { printed: [] };
  outcomes.push(outcome);
  console.log = (...values) => outcome.printed.push(values.map(show).join(" "));
  Deno.mkdirSync(root + "/" + index);
  Deno.chdir(root + "/" + index);
  await import("./" + file).catch((error) => outcome.error = Deno.inspect(error));
}
report(JSON.stringify(outcomes));
`;

function blocksOf(owner: string, text = ""): Example[] {
  const blocks = [...text.matchAll(/^```(.*)\n([^]*?)^```/gm)];
  return blocks.map(([, label, code]) => ({ owner, label, code }));
}

/** The blocks of every comment under a part of the output, those of a class's members included. */
function examplesIn(owner: string, part: unknown): Example[] {
  if (typeof part !== "object" || part === null) return [];
  return Object.entries(part).flatMap(([key, value]) =>
    key === "doc" && typeof value === "string" ? blocksOf(owner, value) : examplesIn(owner, value)
  );
}

/** Whether a symbol has an `@example` whose code uses it. */
function hasExample({ name, declarations }: DocSymbol): boolean {
  const tags = declarations.flatMap(({ jsDoc }) => jsDoc?.tags ?? []);
  const blocks = tags.flatMap(({ kind, doc }) => kind === "example" ? blocksOf(name, doc) : []);
  // A class that only the package constructs is shown by the function that gives it.
  const isClass = declarations.some(({ kind }) => kind === "class");
  const call = new RegExp(`\\b${name}[(<]`);
  return blocks.some(({ code }) => isClass || call.test(code));
}

function promisedLines({ code }: Example): string[] {
  return [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => line);
}

testWith("permissions", "the examples of the entry points", async (t) => {
  const { nodes }: DocOutput = JSON.parse(await deno(repoPath(), "doc", "--json", ...ENTRY_POINTS));
  const symbols = Object.values(nodes).flatMap((module) => module.symbols);
  const examples = [
    ...Object.values(nodes).flatMap((module) => examplesIn("module", module.module_doc)),
    ...symbols.flatMap((symbol) => examplesIn(symbol.name, symbol)),
  ];
  const fileOf = (example: Example) => `${example.owner}_${examples.indexOf(example)}.ts`;

  using dir = tempDir();
  linkPackage(dir.path);
  for (const example of examples) {
    Deno.writeTextFileSync(`${dir.path}/${fileOf(example)}`, example.code);
  }

  await t.step("every exported function and class has one", () => {
    const callables = symbols.filter(({ declarations }) =>
      declarations.some(({ kind }) => kind === "function" || kind === "class")
    );
    const names = callables.map(({ name }) => name);
    for (const name of ["connect", "Connection", "startRegtest"]) assert.ok(names.includes(name));
    assert.deepEqual(callables.filter((each) => !hasExample(each)).map(({ name }) => name), []);
  });

  await t.step("each has a known label, and imports the package by its name", () => {
    for (const { owner, label, code } of examples) {
      assert.ok(LABELS.includes(label), `${owner} has a block with the label "${label}"`);
      assert.ok(code.includes(`from "${manifest.name}`), `${owner} does not import the package`);
    }
  });

  await t.step("all type-check", async () => {
    await deno(dir.path, "check", ...examples.map(fileOf));
  });

  await t.step("those that need no node run, and print what their comments say", async () => {
    const runnable = examples.filter(({ label }) => label === RUNNABLE);
    Deno.writeTextFileSync(`${dir.path}/runner.js`, RUNNER);
    const sockets = runnable.flatMap(({ code }, index) =>
      (code.match(/\w+\.sock\b/g) ?? []).map((name) => `unix:${dir.path}/${index}/${name}`)
    );
    // An example that reaches for a port or for a default data folder is denied.
    const permissions = [
      `--allow-read=${dir.path},${repoPath()}`,
      `--allow-write=${dir.path}`,
      `--allow-run=${Deno.execPath()}`,
      `--allow-net=${sockets}`,
      "--allow-env",
    ];
    const output = await deno(
      dir.path,
      "run",
      ...permissions,
      "runner.js",
      ...runnable.map(fileOf),
    );
    const outcomes: Outcome[] = JSON.parse(output);
    const faults = runnable.flatMap((example, index) => {
      const { printed, error } = outcomes[index];
      const promised = promisedLines(example);
      if (error !== undefined) return `${example.owner} threw ${error}`;
      if (promised.length > 0 && printed.join("\n") !== promised.join("\n")) {
        return `${example.owner} printed ${printed.join("\n")}\nand not ${promised.join("\n")}`;
      }
      const showsResult = printed.length > 0 || example.code.includes("assert.");
      return showsResult ? [] : `${example.owner} neither prints nor asserts`;
    });
    assert.ok(faults.length === 0, faults.join("\n\n"));
  });
});
