import { printable } from "../common/text.ts";
import { connect } from "../node/connect.ts";
import { listSpecs, load, loadNamed } from "../openrpc/catalog.ts";
import { type Change, diffSpecs } from "../openrpc/diff.ts";
import { exportSpec } from "../openrpc/export.ts";
import type { Command, Invocation } from "./command.ts";
import { paint, print, printJson, warning } from "./output.ts";

const SPECS_FLAG = {
  "--specs <dir>": "the folder of specs (default: ./specs, else the specs inside btc)",
};

async function runExport({ flags, connection, signal }: Invocation): Promise<void> {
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

async function runDiff({ args, flags }: Invocation): Promise<void> {
  const folder = flags.specs as string | undefined;
  const [before, after] = await Promise.all(args.map((name) => loadNamed(name, folder, warning)));
  const changes = diffSpecs(before.spec, after.spec);
  if (flags.json) return changes.forEach(printJson);
  for (const change of changes) print(formatChange(change));
  print(`${changes.length} changes, ${changes.filter(({ breaking }) => breaking).length} breaking`);
}

async function runList({ flags }: Invocation): Promise<void> {
  for (const entry of listSpecs(flags.specs as string | undefined)) {
    const { source, packaged, version: { major, numbers, preview } } = entry;
    const [client, version] = [`v${major}`, numbers.join(".")];
    const methods = (await load(entry, warning)).methods.length;
    const notes = `${packaged ? " (inside btc)" : ""}${preview ? " (preview)" : ""}`;
    if (flags.json) printJson({ client, version, preview, methods, source, packaged });
    else print(printable(`${client}  ${version.padEnd(8)} ${methods} methods  ${source}${notes}`));
  }
}

export const commands: Command[] = [{
  name: "spec export",
  summary: "Print a node's OpenRPC spec. Any stock node will do.",
  flags: {
    "--no-docs": "leave Core's prose out",
    "--from-help": "read `help` even if the node has getopenrpcinfo",
  },
  connects: true,
  examples: ["btc spec export -regtest > node.json"],
  run: runExport,
}, {
  name: "spec diff",
  summary: "List what changed between two specs, and mark what breaks callers.",
  args: { "<old>": "a version or the path of a spec", "<new>": "a version or the path of a spec" },
  flags: { "--json": "print one object a change", ...SPECS_FLAG },
  examples: ["btc spec diff 30 31"],
  run: runDiff,
}, {
  name: "spec list",
  summary: "List the specs that codegen would use.",
  flags: { "--json": "print one object a spec", ...SPECS_FLAG },
  examples: ["btc spec list"],
  run: runList,
}];
