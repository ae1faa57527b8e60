// Tells VS Code how to start `rdbg dap`. Everything else is the adapter's work.

const vscode = require("vscode");

/** @type {vscode.DebugConfigurationProvider} */
const defaults = {
  resolveDebugConfiguration(folder, configuration) {
    const cwd = folder?.uri.fsPath;
    if (configuration.type) {
      return { cwd, ...configuration };
    }
    // There is no launch.json.
    const program = vscode.window.activeTextEditor?.document.fileName;
    return { ...configuration, type: "rdbg", request: "launch", name: "rdbg", program, cwd };
  },
};

/** @type {vscode.DebugAdapterDescriptorFactory} */
const adapter = {
  createDebugAdapterDescriptor() {
    const path = vscode.workspace.getConfiguration("rdbg").get("path", "rdbg");
    return new vscode.DebugAdapterExecutable(path, ["dap"]);
  },
};

/**
 * @param {vscode.ExtensionContext} context
 * @returns {void}
 */
function activate(context) {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider("rdbg", defaults),
    vscode.debug.registerDebugAdapterDescriptorFactory("rdbg", adapter),
  );
}

module.exports = { activate };
