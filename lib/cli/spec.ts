// `btc spec export`, `diff` and `list`.

import { printable } from "../common/text.ts";
import { listSpecs, load, loadNamed } from "../openrpc/catalog.ts";
import { type Change, diffSpecs } from "../openrpc/diff.ts";
import { exportSpec } from "../openrpc/export.ts";
import {
  type Command,
  defineCommand,
  type Flag,
  type FlagTable,
  type Invocation,
} from "./command.ts";
import { openConnection } from "./connection.ts";
import { paint, print, printJson, warning } from "./output.ts";

const SPECS_FLAG = {
  kind: "value",
  placeholder: "dir",
  help: "the folder of specs (default: ./specs, else the specs inside btc)",
} satisfies Flag;

const EXPORT_FLAGS = {
  docs: { kind: "negation", help: "leave Core's prose out" },
  fromHelp: { kind: "switch", help: "read `help` even if the node has getopenrpcinfo" },
} satisfies FlagTable;

const DIFF_FLAGS = {
  json: { kind: "switch", help: "print one object a change" },
  specs: SPECS_FLAG,
} satisfies FlagTable;

const LIST_FLAGS = {
  json: { kind: "switch", help: "print one object a spec" },
  specs: SPECS_FLAG,
} satisfies FlagTable;

async function runExport(
  { flags, connection, signal }: Invocation<typeof EXPORT_FLAGS>,
): Promise<void> {
  await using node = await openConnection(connection, signal);
  const options = { docs: flags.docs, fromHelp: flags.fromHelp, onWarning: warning };
  const spec = await exportSpec(node.with({ signal }), options);
  print(printable(JSON.stringify(spec, null, 2), "\n"));
}

const CHANGE_MARKS = { added: "+", removed: "-", changed: "~" };

/** What a change is to: a method, its result, or a part of either. */
function subjectOf({ what, method, path }: Change): string {
  if (what === "method") return method;
  return path === "" ? `${method} result` : `${method} ${what} ${path}`;
}

function formatChange(change: Change): string {
  const detail = change.detail === "" ? "" : `: ${change.detail}`;
  const text = printable(`${CHANGE_MARKS[change.change]} ${subjectOf(change)}${detail}`);
  return change.breaking ? `${text}  ${paint("red", "[breaking]")}` : text;
}

async function runDiff({ args, flags }: Invocation<typeof DIFF_FLAGS>): Promise<void> {
  const before = await loadNamed(args[0], flags.specs, warning);
  const after = await loadNamed(args[1], flags.specs, warning);
  const changes = diffSpecs(before.spec, after.spec);
  if (flags.json) {
    for (const change of changes) printJson(change);
    return;
  }
  for (const change of changes) print(formatChange(change));
  const breakingCount = changes.filter(({ breaking }) => breaking).length;
  print(`${changes.length} changes, ${breakingCount} breaking`);
}

async function runList({ flags }: Invocation<typeof LIST_FLAGS>): Promise<void> {
  for (const entry of listSpecs(flags.specs)) {
    const { source, packaged } = entry;
    const { major, numbers, preview } = entry.version;
    const client = `v${major}`;
    const version = numbers.join(".");
    const spec = await load(entry, warning);
    const methods = spec.methods.length;
    if (flags.json) {
      printJson({ client, version, preview, methods, source, packaged });
      continue;
    }
    const notes = (packaged ? " (inside btc)" : "") + (preview ? " (preview)" : "");
    print(printable(`${client}  ${version.padEnd(8)} ${methods} methods  ${source}${notes}`));
  }
}

export const commands: Command[] = [
  defineCommand({
    name: "spec export",
    summary: "Print a node's OpenRPC spec. Any stock node will do.",
    flags: EXPORT_FLAGS,
    connects: true,
    examples: ["btc spec export -regtest > node.json"],
    run: runExport,
  }),
  defineCommand({
    name: "spec diff",
    summary: "List what changed between two specs, and mark what breaks callers.",
    args: [{ name: "old", help: "a version or the path of a spec" }, {
      name: "new",
      help: "a version or the path of a spec",
    }],
    flags: DIFF_FLAGS,
    examples: ["btc spec diff 30 31"],
    run: runDiff,
  }),
  defineCommand({
    name: "spec list",
    summary: "List the specs that codegen would use.",
    flags: LIST_FLAGS,
    examples: ["btc spec list"],
    run: runList,
  }),
];
