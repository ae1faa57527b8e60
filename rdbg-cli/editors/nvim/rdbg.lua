-- rdbg for nvim-dap. Copy this file to ~/.config/nvim/lua/, and `require("rdbg")` after nvim-dap.

local dap = require("dap")

dap.adapters.rdbg = {
  type = "executable",
  command = "rdbg",
  args = { "dap" },
  -- A launch builds and runs the program.
  options = { initialize_timeout_sec = 600 },
}

---@param name string
---@param keys table<string, any>
---@return table<string, any>
local function launch(name, keys)
  local common = { type = "rdbg", request = "launch", name = name, cwd = "${workspaceFolder}" }
  return vim.tbl_extend("error", common, keys)
end

---@return string
local function ask_for_recording()
  return vim.fn.input("Recording: ", "", "file")
end

dap.configurations.rust = vim.list_extend(dap.configurations.rust or {}, {
  launch("rdbg: this package", { options = { "--manifest-path", "Cargo.toml" } }),
  launch("rdbg: this file", { program = "${file}" }),
  launch("rdbg: a recording", { program = ask_for_recording }),
})
