// The API's documentation, from its OpenAPI description.

import { $, html, showError, table } from "./dom.js";

const nameOf = (reference) => reference.split("/").at(-1);
const joined = (parts, separator) => parts.flatMap((part, i) => (i ? [separator, ...part] : part));

// A schema in a few words, with links to the named ones.
function describe(schema = {}) {
  const options = (schema.anyOf ?? schema.oneOf)?.filter((option) => option.type !== "null");
  if (schema.$ref) return [html("a", { href: `#${nameOf(schema.$ref)}` }, nameOf(schema.$ref))];
  if (options) return joined(options.map(describe), " | ");
  if (schema.enum) return [schema.enum.map((value) => JSON.stringify(value)).join(" | ")];
  if (schema.prefixItems) return ["[", ...joined(schema.prefixItems.map(describe), ", "), "]"];
  if (schema.type === "array") return ["list of (", ...describe(schema.items), ")"];
  return [schema.format === "binary" ? "bytes" : (schema.type ?? "anything")];
}

function remarks(schema, required, description = schema.description) {
  const own = description ?? schema.anyOf?.find((option) => option.description)?.description;
  const fallback = (schema.default ?? "") !== "" && `Default: ${JSON.stringify(schema.default)}.`;
  return [required && "Required.", own, fallback].filter(Boolean).join(" ");
}

const forms = (content = {}) =>
  joined(Object.entries(content).map(([type, { schema }]) => [...describe(schema), ` as ${type}`]), "; ");

function route(path, method, { summary, description, parameters, requestBody, responses }, schemas) {
  const reference = requestBody?.content["application/json"]?.schema.$ref;
  const example = reference && schemas[nameOf(reference)].examples?.[0];
  const given = parameters?.map((p) => [p.name, p.in, describe(p.schema), remarks(p.schema, p.required, p.description)]);
  const replies = Object.entries(responses).map(([status, reply]) => [status, reply.description, forms(reply.content)]);
  return html(
    "details",
    {},
    html("summary", {}, html("code", {}, `${method.toUpperCase()} ${path}`), description?.split(/(?<=\.) /)[0] ?? summary),
    html("p", {}, description),
    given && table(["Parameter", "In", "Type", ""], given),
    requestBody && html("p", {}, "Body: ", forms(requestBody.content)),
    example && html("pre", {}, JSON.stringify(example)),
    table(["Status", "Meaning", "Body"], replies),
  );
}

function model(name, { description, properties = {}, required = [] }) {
  const rows = Object.entries(properties).map(([key, schema]) => [
    html("code", {}, key),
    describe(schema),
    remarks(schema, required.includes(key)),
  ]);
  return html("div", { class: "scrolls" }, html("h3", { id: name }, name), description, table(["Key", "Type", ""], rows));
}

try {
  const { paths, components } = await (await fetch("openapi.json")).json();
  for (const [path, methods] of Object.entries(paths)) {
    $("routes").append(...Object.entries(methods).map(([method, about]) => route(path, method, about, components.schemas)));
  }
  $("schemas").append(...Object.keys(components.schemas).sort().map((name) => model(name, components.schemas[name])));
} catch (problem) {
  showError("routes", problem);
}
