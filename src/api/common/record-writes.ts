import { alreadyExists } from "../../base/errors.js";
import { isDuplicate } from "../../store/connection.js";

/** For `catch`: turns a clash on a unique index into a refusal. */
export function refuseDuplicate(message: string): (error: unknown) => never {
  return (error) => {
    throw isDuplicate(error) ? alreadyExists(message) : error;
  };
}
