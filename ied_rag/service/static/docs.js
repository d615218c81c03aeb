// Lays out the OpenAPI description.
import { $, h } from "./dom.js";

const api = await (await fetch("openapi.json")).json();
const resolved = (schema) => (schema.$ref ? api.components.schemas[schema.$ref.split("/").pop()] : schema);

const prose = (text = "") => h("p", {}, text.split("`").map((part, at) => (at % 2 ? h("code", {}, part) : part)));

function typeOf(schema) {
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  const choices = schema.enum ?? (schema.const && [schema.const]);
  if (choices) return choices.map((choice) => JSON.stringify(choice)).join(" | ");
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  const range = "minimum" in schema && "maximum" in schema ? `, ${schema.minimum} to ${schema.maximum}` : "";
  return (schema.format === "binary" ? "file" : schema.type) + range;
}

function field(name, schema, required) {
  const need = required ? "required" : "default" in schema ? `default ${schema.default}` : "optional";
  return h("tr", {}, [h("code", {}, name), typeOf(schema), need, schema.description].map((cell) => h("td", {}, cell)));
}

function body(type, schema) {
  const fields = Object.entries(schema.properties).map(([name, item]) => field(name, item, schema.required?.includes(name)));
  return [h("h3", {}, schema.title ?? "Body", h("span.muted", {}, ` ${type}`)), h("p", {}, schema.description), h("table.fields-table", {}, fields)];
}

$("routes").append(h("p", {}, api.info.description));
for (const [path, methods] of Object.entries(api.paths)) {
  for (const [method, route] of Object.entries(methods)) {
    const parameters = (route.parameters ?? []).map((item) => field(item.name, item.schema, item.required));
    const bodies = Object.entries(route.requestBody?.content ?? {}).flatMap(([type, { schema }]) =>
      (schema.oneOf ?? [schema]).map((variant) => body(type, resolved(variant))),
    );
    const heading = h("h1", {}, h("code", {}, `${method.toUpperCase()} ${path}`));
    $("routes").append(h("section.card", {}, heading, prose(route.description), h("table.fields-table", {}, parameters), bodies));
  }
}
