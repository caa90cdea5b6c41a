// `deno task bench [NAME...]` runs the files NAME.row.ts of this folder, or all of them.

const all = [...Deno.readDirSync(import.meta.dirname!)]
  .flatMap(({ name }) => name.match(/^(.+)\.row\.ts$/)?.[1] ?? []).sort();
const unknown = Deno.args.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}": choose from ${all.join(", ")}`);
  Deno.exit(2);
}
for (const name of Deno.args.length > 0 ? Deno.args : all) {
  await (await import(`./${name}.row.ts`)).default();
}
