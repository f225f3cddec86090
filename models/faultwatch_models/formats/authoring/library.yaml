# The modules that every model can use. A figure under `guess` says where it comes from, or that it is a
# placeholder. Either way it is not about the user's system, so its events are listed as guessed.
modules:
  server:
    description: One machine, for instances to run on
    parameters:
      zone: &zone {description: Where it stands}
      needs: &needs {description: What else it cannot work without}
      mtbf: &machine_mtbf
        guess: 999h
        description: >-
          With an mttr of 1h this gives 99.9%, the objective for a single instance in the Google
          Compute Engine SLA (cloud.google.com/compute/sla, Premium Tier)
      mttr: &hour {guess: 1h, description: Placeholder}
    hosts:
      $name: {zone: $zone, needs: $needs, mtbf: $mtbf, mttr: $mttr}

  pool:
    description: Like instances, of which min_up must be up
    parameters:
      instances: &three {default: 3, description: "A count, a list of names, or names and their hosts"}
      min_up: {default: 1, description: "A count, majority or all"}
      runs_on: &runs_on {description: Hosts or zones that the instances are dealt out over}
      needs: *needs
      beta: &beta {description: The share of an instance's failures that take out all of them}
      mtbf: *machine_mtbf
      mttr: *hour
    services:
      $name:
        {instances: $instances, min_up: $min_up, runs_on: $runs_on, needs: $needs, beta: $beta,
         mtbf: $mtbf, mttr: $mttr}

  quorum:
    description: A cluster that works while more than half of its members do
    parameters:
      instances: *three
      runs_on: *runs_on
      needs: *needs
      beta: *beta
      mtbf: *machine_mtbf
      mttr: *hour
    services:
      $name:
        {instances: $instances, min_up: majority, runs_on: $runs_on, needs: $needs, beta: $beta,
         mtbf: $mtbf, mttr: $mttr}

  primary_standby:
    description: Lost when the primary is, unless the standby is up and takes over
    parameters:
      primary: {default: $name-primary, description: The primary's component}
      standby: {default: $name-standby, description: The standby's component}
      primary_on: {description: The primary's host or zone}
      standby_on: {description: The standby's host or zone}
      needs: *needs
      failover_needs: {description: "What taking over depends on, such as the cluster that elects the leader"}
      failover_fails: {guess: 5%, description: Placeholder for the chance that the standby does not take over}
      mtbf: *machine_mtbf
      mttr: *hour
    events:
      $name-failover:
        {probability: $failover_fails, when: never, kind: conditioning, description: The standby does not take over}
    services:
      $primary: {runs_on: $primary_on, mtbf: $mtbf, mttr: $mttr}
      $standby: {runs_on: $standby_on, mtbf: $mtbf, mttr: $mttr}
      $name:
        all_of:
          - any_of: [$primary, {all_of: [$standby, $name-failover, $failover_needs]}]
          - $needs

  load_balancer:
    description: Lost when every balancer is, or too few backends are up
    parameters:
      backends: {required: true, description: A list of what it sends traffic to}
      min_backends: {default: 1, description: "A count, majority or all"}
      instances: {description: "For several balancers: a count, a list of names, or names and their hosts"}
      runs_on: *runs_on
      needs: *needs
      mtbf:
        guess: 9999h
        description: >-
          With an mttr of 1h this gives 99.99%, the objective for load balancing in the Google
          Compute Engine SLA (cloud.google.com/compute/sla, Premium Tier)
      mttr: *hour
    services:
      $name:
        instances: $instances
        runs_on: $runs_on
        needs: [{min_up: $min_backends, of: [$backends]}, $needs]
        mtbf: $mtbf
        mttr: $mttr

  power_feed:
    description: Mains behind a UPS. Lost with the distribution, or with the mains unless the UPS carries the load
    parameters:
      mains: {default: $name-mains, description: "The utility's supply, which feeds that name the same one share"}
      mains_mtbf:
        guess: 260d
        description: >-
          1.4 interruptions a year: the average customer in the United States in 2017, major events included
          (U.S. Energy Information Administration, eia.gov/todayinenergy/detail.php?id=37652)
      mains_mttr: {guess: 336m, description: "470 minutes a year over 1.4 interruptions, from the same page"}
      ups_mtbf: {guess: 5y, description: Placeholder}
      ups_mttr: {guess: 1d, description: Placeholder}
      runs_out: {guess: 10%, description: Placeholder for the share of time without mains that nothing bridges}
      mtbf: {guess: 20y, description: "Placeholder, for the distribution after the UPS"}
      mttr: {guess: 4h, description: Placeholder}
    events:
      $name-runs-out:
        {probability: $runs_out, when: never, kind: conditioning, description: Battery and generator are spent}
    services:
      $mains: {mtbf: $mains_mtbf, mttr: $mains_mttr}
      $name-ups: {mtbf: $ups_mtbf, mttr: $ups_mttr}
      $name:
        needs: {any_of: [$mains, {all_of: [$name-ups, $name-runs-out]}]}
        mtbf: $mtbf
        mttr: $mttr

  network_path:
    description: Devices and links in a row, all of which must be up
    parameters:
      hops: {required: true, description: A list of names or a count}
      needs: {description: Hops that other paths share and that are defined elsewhere}
      mtbf: {guess: 1y, description: Placeholder for each hop}
      mttr: {guess: 2h, description: Placeholder}
    services:
      $name: {instances: $hops, min_up: all, needs: $needs, mtbf: $mtbf, mttr: $mttr}

  dns:
    description: Name servers, any of which can answer, and the records that they all serve
    parameters:
      instances: {default: 2, description: "A count, a list of names, or names and their hosts"}
      runs_on: *runs_on
      needs: *needs
      mtbf: *machine_mtbf
      mttr: *hour
      records_mtbf: {guess: 5y, description: "Placeholder, for a bad change or a lapsed domain or signature"}
      records_mttr: *hour
    services:
      $name-records: {mtbf: $records_mtbf, mttr: $records_mttr}
      $name:
        {instances: $instances, runs_on: $runs_on, needs: [$name-records, $needs], mtbf: $mtbf, mttr: $mttr}

  availability_zone:
    description: A data centre or cloud zone that fails as a whole
    parameters:
      needs: *needs
      mtbf: {guess: 2y, description: Placeholder}
      mttr: {guess: 3h, description: Placeholder}
    zones:
      $name: {needs: $needs, mtbf: $mtbf, mttr: $mttr}
