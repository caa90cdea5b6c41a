import { printable } from "../common/text.ts";
import { connect } from "../node/connect.ts";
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
  await using node = await connect({ ...connection, signal });
  const options = { docs: flags.docs !== false, fromHelp: !!flags.fromHelp, onWarning: warning };
  print(printable(JSON.stringify(await exportSpec(node.with({ signal }), options), null, 2), "\n"));
}

function formatChange({ change, what, method, path, detail, breaking }: Change): string {
  const mark = { added: "+", removed: "-", changed: "~" }[change];
  const subject = what === "method" ? "" : ` ${path === "" ? "result" : `${what} ${path}`}`;
  const text = printable(`${mark} ${method}${subject}${detail && `: ${detail}`}`);
  return breaking ? `${text}  ${paint("red", "[breaking]")}` : text;
}

async function runDiff({ args, flags }: Invocation<typeof DIFF_FLAGS>): Promise<void> {
  const folder = flags.specs;
  const [before, after] = await Promise.all(args.map((name) => loadNamed(name, folder, warning)));
  const changes = diffSpecs(before.spec, after.spec);
  if (flags.json) return changes.forEach(printJson);
  for (const change of changes) print(formatChange(change));
  print(`${changes.length} changes, ${changes.filter(({ breaking }) => breaking).length} breaking`);
}

async function runList({ flags }: Invocation<typeof LIST_FLAGS>): Promise<void> {
  for (const entry of listSpecs(flags.specs)) {
    const { source, packaged, version: { major, numbers, preview } } = entry;
    const [client, version] = [`v${major}`, numbers.join(".")];
    const methods = (await load(entry, warning)).methods.length;
    const notes = `${packaged ? " (inside btc)" : ""}${preview ? " (preview)" : ""}`;
    if (flags.json) printJson({ client, version, preview, methods, source, packaged });
    else print(printable(`${client}  ${version.padEnd(8)} ${methods} methods  ${source}${notes}`));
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
