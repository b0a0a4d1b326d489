import { bytes, optionalText, seconds, text } from "./setting.ts";

const GiB = 1024 ** 3;

export const filesSettings = {
  maxFileBytes: bytes(50 * GiB, "The largest file.", { max: 256 * GiB }),
  maxLinkSeconds: seconds(86_400, "The longest life of a signed link to a file.", { min: 1 }),
  s3Url: optionalText("Keep file blocks in this S3-compatible bucket, and folder if any, instead of under --data.", {
    argument: "url",
    test: (url) => /^https?:\/\/[^\s@?#]+$/.test(url) && URL.canParse(url),
    expected: "an address such as https://s3.example.com/bucket/folder, with no password in it",
  }),
  s3Region: text("us-east-1", "The region of --s3-url.", { argument: "name" }),
  s3AccessKeyId: optionalText("The access key for --s3-url. Without it, AWS's provider chain is asked.", {
    argument: "id",
  }),
  s3SecretAccessKey: optionalText("The secret of --s3-access-key-id.", { argument: "key", secret: true }),
  unusedBlockSeconds: seconds(86_400, "How long a block that no file uses is kept, so that uploads can resume."),
  retiredPackSeconds: seconds(3600, "How long an emptied pack is kept for downloads and backups in progress."),
  collectIntervalSeconds: seconds(3600, "How often unused blocks are collected."),
};
