"""The parts of the ``lipdf_mcl`` node; `lipdf_localization.ros.mcl_node` puts them together."""
