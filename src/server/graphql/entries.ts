import "./builder.ts";
