import { ROOT_ID } from "../../core/files/node.ts";
import { nameOf } from "../../core/files/paths.ts";
import { checkPageSize } from "../engine/pull/pages.ts";
import type { FileLink } from "../features/files/links.ts";
import { openFiles } from "../features/files/open.ts";
import { type FoundNode, fileOf, mediaTypeOf, type NodePage } from "../features/files/tree/reader.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";

export type FileRefs = ReturnType<typeof defineFiles>;

export function defineFiles(builder: Builder, { ContainerType }: ContainerRefs) {
  const FileLinkType = builder.objectRef<FileLink>("FileLink").implement({
    description: "An address that needs no credential, for an `<img>` or a download.",
    fields: (t) => ({
      path: t.exposeString("path", { description: "Relative to the server's root." }),
      expiresAt: t.expose("expiresAt", { type: "Timestamp" }),
    }),
  });

  const FileNodeType = builder.objectRef<FoundNode>("FileNode");

  const FilePageType = builder.objectRef<NodePage>("FilePage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [FileNodeType] }),
      cursor: t.exposeString("cursor", { nullable: true }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  FileNodeType.implement({
    description: "A file or folder. A file's bytes travel over plain HTTP: PUT and GET /files/{container}/{path}.",
    fields: (t) => ({
      id: t.id({
        description: "Stays the same through edits and moves.",
        resolve: ({ record }) => record?.id ?? ROOT_ID,
      }),
      key: t.id({
        description: "Unique on the whole server, for caches.",
        resolve: ({ container, record }) => `${container.id}/${encodeURIComponent(record?.id ?? ROOT_ID)}`,
      }),
      path: t.string({ description: "Such as `photos/cat.jpg`; empty for the root.", resolve: ({ path }) => path }),
      name: t.string({ resolve: ({ path }) => nameOf(path) }),
      isFolder: t.boolean({ resolve: (node) => !fileOf(node) }),
      size: t.field({
        type: "Count",
        description: "For a folder, the size of all the files under it.",
        resolve: async (node, _, { services }) => (await services.files.reader.contentOf(node)).size,
      }),
      contentHash: t.string({
        description:
          "Equal content gives an equal hash. A folder's hash covers the names and contents of all that is under it.",
        resolve: async (node, _, { services }) => (await services.files.reader.contentOf(node)).contentHash,
      }),
      mediaType: t.string({
        nullable: true,
        description: "As given at upload, or else by the name's extension. Null for a folder.",
        resolve(node) {
          const file = fileOf(node);
          return file && mediaTypeOf(file);
        },
      }),
      modifiedAt: t.float({
        description: "Milliseconds since 1970, by the writer's clock.",
        resolve: (node) => fileOf(node)?.modifiedAt ?? (node.record?._lastChangedAt || node.container.lastChangedAt),
      }),
      _version: t.int({ resolve: ({ record }) => record?._version ?? 1 }),
      _lastChangedAt: t.field({
        type: "Timestamp",
        resolve: ({ record, container }) => record?._lastChangedAt ?? container.lastChangedAt,
      }),
      link: t.field({
        type: FileLinkType,
        nullable: true,
        description: "A signed link to the content as it is now. Null for a folder.",
        args: { ttlSeconds: t.arg.int({ defaultValue: 900 }) },
        resolve(node, { ttlSeconds }, { services }) {
          const file = fileOf(node);
          return file && services.files.links.make(node, file, ttlSeconds ?? 900);
        },
      }),
      children: t.field({
        type: FilePageType,
        description: "In code point order of their names.",
        args: { first: t.arg.int({ defaultValue: 100 }), after: t.arg.string() },
        resolve(node, { first, after }, { services }) {
          checkPageSize(first ?? 100, "first", services.settings);
          return services.files.reader.children(node, first ?? 100, after ?? null);
        },
      }),
    }),
  });

  builder.objectField(ContainerType, "maxFileBytes", (t) =>
    t.field({
      type: "Count",
      description: "The largest file that the server takes.",
      resolve: (_, __, { services }) => services.settings.maxFileBytes,
    }),
  );

  builder.queryField("file", (t) =>
    t.field({
      type: FileNodeType,
      nullable: true,
      description: "The file or folder at a path. `/` is the root folder.",
      args: { container: t.arg.id({ required: true }), path: t.arg.string({ required: true }) },
      resolve: async (_, { container, path }, { services, caller }) =>
        services.files.reader.find(await openFiles(services.sync.containers, caller, container, "VIEWER"), path),
    }),
  );

  builder.mutationFields((t) => ({
    createFolder: t.field({
      type: FileNodeType,
      description: "Makes the folder and those above it, unless they exist.",
      args: { container: t.arg.id({ required: true }), path: t.arg.string({ required: true }) },
      resolve: (_, { container, path }, { services, caller }) =>
        services.files.writer.makeFolder(caller, container, path),
    }),
    moveFile: t.field({
      type: FileNodeType,
      description: "Moves or renames a file or folder, making the folders above `to`. It never replaces anything.",
      args: {
        container: t.arg.id({ required: true }),
        from: t.arg.string({ required: true }),
        to: t.arg.string({ required: true }),
        _version: t.arg.int(),
      },
      resolve: (_, { container, from, to, _version }, { services, caller }) =>
        services.files.writer.move(caller, container, from, to, _version),
    }),
    deleteFile: t.boolean({
      description: "Deletes a file, or a folder with all that is under it. False if there was nothing.",
      args: { container: t.arg.id({ required: true }), path: t.arg.string({ required: true }), _version: t.arg.int() },
      resolve: (_, { container, path, _version }, { services, caller }) =>
        services.files.writer.remove(caller, container, path, { version: _version }),
    }),
  }));

  return { FileLinkType };
}
