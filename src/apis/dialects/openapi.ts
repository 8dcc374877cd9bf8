/** A dialect's table as an OpenAPI 3.1 document. */
import { VERSION } from "../../base/version.js";
import { JSON_TYPE } from "../../http/http.js";
import type { Dialect } from "./dialect.js";
import { type Inputs, name, objectSchema, type Schema } from "./inputs.js";
import { parameterOf, type Route } from "./route.js";

const FAILURE = {
  type: "object",
  properties: {
    ok: { const: false },
    error: { type: "object", properties: { code: { type: "string" }, message: { type: "string" } } },
  },
};

const content = (schema: Schema, mediaType = JSON_TYPE): object => ({ [mediaType]: { schema } });

function parameters(inputs: Inputs, place: "path" | "query"): object[] {
  return Object.entries(inputs).map(([field, { schema, fallback }]) => ({
    name: field,
    in: place,
    required: place === "path" || fallback === undefined,
    schema,
  }));
}

function operation({ scope, isFussy }: Dialect, route: Route): object {
  const { method, path, segments, commands, pathInputs, inputs, hasBody, wholeBody, shape } = route;
  const inScope = scope.split("/").flatMap((segment) => parameterOf(segment) ?? []);
  const envelope = {
    type: "object",
    properties: { ok: { const: true }, data: shape.schema },
    required: ["ok"],
  };
  return {
    operationId: `${method.toLowerCase()}_${path.replace(/[{}]/g, "").replace(/\W/g, "_")}`,
    tags: [segments[0]],
    summary: `Runs ${commands.join(", ")}`,
    parameters: [
      ...parameters({ ...Object.fromEntries(inScope.map((part) => [part, name])), ...pathInputs }, "path"),
      ...(hasBody ? [] : parameters(inputs, "query")),
    ],
    requestBody: hasBody
      ? { required: true, content: content(wholeBody?.schema ?? objectSchema(inputs, isFussy)) }
      : undefined,
    responses: {
      200: {
        description: "Success",
        content: content(shape.isBare ? shape.schema : envelope, shape.mediaType),
      },
      400: shape.bareFailure && {
        description: "Failure",
        content: content({ anyOf: [shape.bareFailure, FAILURE] }),
      },
      default: { $ref: "#/components/responses/Failure" },
    },
  };
}

export function openApiDocument(dialect: Dialect): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of dialect.routes) {
    const path = `${dialect.scope}/${route.path}`;
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(dialect, route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: dialect.title, version: VERSION },
    servers: [{ url: dialect.base }],
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      responses: { Failure: { description: "Failure", content: content(FAILURE) } },
    },
  };
}
